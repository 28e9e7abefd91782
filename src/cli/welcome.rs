//! What a double click on the .exe shows.

use std::path::Path;

use super::prompt;
use crate::host::console::print_line;
use crate::host::windows::console::closes_at_exit;

const WELCOME: &str = "\
signscript keeps LED signs and counters showing what a .sign program says.
It is used from a command prompt. In its folder, type cmd into the address bar, and then:

signscript는 LED 전광판과 카운터에 .sign 파일의 내용을 표시하는 명령줄 도구입니다.
이 폴더의 주소 표시줄에 cmd를 입력한 뒤 다음을 실행하세요.

  signscript new gate --template parking
  signscript watch gate\\parking.sign
  signscript --help
";

/// The window would close before anything could be read. A file that is dropped on the .exe comes as its one argument.
pub(super) fn is_due() -> bool {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let is_from_explorer = match &arguments[..] {
        [] => true,
        [dropped] => Path::new(dropped).is_absolute(),
        _ => false,
    };
    is_from_explorer && closes_at_exit()
}

pub(super) fn show() {
    print_line(WELCOME);
    prompt::ask("Press Enter to close. 닫으려면 Enter를 누르세요.");
}
