"""Prints the licences of the crates in the binary for one target: licences.py TARGET."""

import json
import subprocess
import sys
from pathlib import Path

STARTS = ("licen", "copying", "copyright", "notice", "unlicense")


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def main(target: str) -> None:
    tree = cargo("tree", "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()[1:]}
    packages = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))["packages"]

    print("signscript is linked with Rust's standard library (MIT OR Apache-2.0), and with these crates.\n")
    users: dict[str, list[str]] = {}
    for package in packages:
        name = f"{package['name']} v{package['version']}"
        if name not in linked:
            continue

        print(f"{name}: {package['license']}, {package['repository'] or 'on crates.io'}")
        for file in sorted(Path(package["manifest_path"]).parent.iterdir()):
            if file.is_file() and file.name.lower().startswith(STARTS):
                users.setdefault(file.read_text(errors="replace").strip(), []).append(name)

    for text, names in users.items():
        print(f"\n{'=' * 78}\n{', '.join(names)}\n\n{text}")


if __name__ == "__main__":
    main(sys.argv[1])
