"""Loads the server with wrk: warm counts, its memory, and requests beside a writer.

    cargo build --release
    python3 benches/server.py INDEX FOLDER

INDEX must not exist. It is built from FOLDER.
"""

import random
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote_from_bytes

SUFDEX = Path(__file__).parent.parent / "target" / "release" / "sufdex"
PATTERNS, CONNECTIONS, SECONDS, LEAST_REQUESTS = 2000, 32, 8, 1_200_000
SCRIPT = """
local paths, requests, at = {%s}, {}, 0
function init() for i, path in ipairs(paths) do requests[i] = wrk.format("GET", path) end end
function request() at = at %% #requests + 1; return requests[at] end
"""


def write_script(path: Path, files: list[Path]) -> None:
    rng, paths = random.Random(1), []
    for file in rng.choices(files, [it.stat().st_size for it in files], k=PATTERNS):
        text = file.read_bytes()
        start = rng.randrange(max(1, len(text) - 20))
        paths.append(f'"/api/count?q={quote_from_bytes(text[start : start + 20])}"')
    path.write_text(SCRIPT % ",".join(paths))


def start_load(url: str, script: Path) -> subprocess.Popen[str]:
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{SECONDS}s", "-s", str(script), url]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def report(what: str, load: subprocess.Popen[str], server: int) -> int:
    said = load.communicate()[0]
    requests = int(re.findall(r"(\d+) requests in", said)[0])
    troubles = " ".join(re.findall(r"(?:Socket errors|or 3xx responses):(.*)", said))
    failed = sum(map(int, re.findall(r"\d+", troubles)))
    memory = int(re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{server}/status").read_text())[0])
    print(f"{what}: {requests / SECONDS:,.0f} a second, {failed} failed, {memory / 1024:.1f} MiB")
    return requests


def main(index: Path, folder: Path) -> None:
    files, script = sorted(filter(Path.is_file, folder.rglob("*"))), Path(f"{index}.lua")
    subprocess.run([SUFDEX, "build", index, folder, "--all", "-q"], check=True)
    write_script(script, files)
    command: list[str | Path] = [SUFDEX, "serve", index, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            url, total = server.stdout.readline().strip(), 0
            while total < LEAST_REQUESTS:
                total += report(f"counts from {total:,} on", start_load(url, script), server.pid)
            for _ in range(2):
                load, commits = start_load(url, script), 0
                while load.poll() is None:
                    changed = random.sample(files, 10)
                    adding: list[str | Path] = [SUFDEX, "add", index, "-q", "--fresh-limit", "256K"]
                    subprocess.run([*adding, *changed], check=True)
                    commits += 1
                report(f"beside {commits} commits and their merges", load, server.pid)
        finally:
            server.terminate()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
