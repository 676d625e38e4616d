"""Coverage-guided fuzzing with atheris: python -m tests.fuzz [--seconds N] [TARGET ...]

Each target runs in a process of its own, one after another. What was learnt stays in build/fuzz for
the next run, as does each input that crashed, hung or took too much memory.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

FOLDER = Path("build/fuzz")
LIMITS = ["-timeout=10", "-rss_limit_mb=1024", "-max_len=4096"]
# What has broken parsers before, for the fuzzer to insert.
TOKENS = [
    *("nan", "inf", "1e999", "-1", "9" * 20, "9" * 60, "null", "true", "[]", "{}", '""', "\r\n"),
    *("\\ud800", "\\u0000", "&#0;", "_xD800_", "\ufeff", "\xa0", "\u2028", "²", "٣", "İ", "\x1c"),
    *("0001-01-01T00:00", "9999-12-31T23:59", "13/13/2025", " Europe/Berlin", " IST", "+24:00"),
]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="by default all")
    parser.add_argument("--seconds", type=int, default=120, help="for each target")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one target on this input")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        return fuzz(options.targets[0], options.seconds)
    from tests.fuzz.targets import TARGETS

    if unknown := set(options.targets) - TARGETS.keys():
        parser.error(f"no target {', '.join(sorted(unknown))}; there are {', '.join(TARGETS)}")
    if options.replay:
        if len(options.targets) != 1:
            parser.error("--replay needs one target")
        return TARGETS[options.targets[0]].run(options.replay.read_bytes())
    failed = [name for name in options.targets or TARGETS if not passes(name, options.seconds)]
    return f"failed: {', '.join(failed)}" if failed else None


def passes(name, seconds):
    FOLDER.mkdir(parents=True, exist_ok=True)
    log = FOLDER / f"{name}.log"
    command = [sys.executable, "-m", "tests.fuzz", "--here", f"--seconds={seconds}", name]
    with log.open("wb") as out:
        status = subprocess.run(command, stdout=out, stderr=out).returncode
    done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", log.read_text(errors="replace"))
    passed = status == 0 and done is not None
    result = f"{done[1]} inputs, {done[2]} branches" if passed else f"FAILED, see {log}"
    print(f"{name}: {result}", flush=True)
    return passed


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=["streamcrit", "streamcrit_client"]):
        from tests.fuzz.targets import TARGETS

    target, corpus, tokens = TARGETS[name], FOLDER / name, FOLDER / f"{name}.dict"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(target.inputs()):
        (corpus / f"seed-{number}").write_bytes(seed)
    words = {word for seed in target.inputs() for word in re.findall(rb"[A-Za-z_*]{3,20}", seed)}
    words.update(map(str.encode, TOKENS))
    tokens.write_text("".join(f'"{"".join(map(escaped, word))}"\n' for word in sorted(words)))
    flags = [f"-max_total_time={seconds}", f"-dict={tokens}", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], str(corpus), *flags, *LIMITS], target.run)
    atheris.Fuzz()


def escaped(byte):
    return f"\\x{byte:02x}"


if __name__ == "__main__":
    sys.exit(main())
