<?xml version="1.0" encoding="UTF-8"?>
<stop name="시청">
  <bus route="720" seconds="410"/>
  <bus route="N26" seconds="45"/>
  <bus route="1200-1" seconds="780"/>
</stop>
