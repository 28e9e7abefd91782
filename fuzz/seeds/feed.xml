<!DOCTYPE a [<!ENTITY b "c">]><a xmlns:d="e"><f>&b;</f><d:f><![CDATA[<br>]]></d:f></a>
