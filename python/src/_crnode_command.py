"""The command cr-node. It stands outside the package, whose libraries take a second to import."""

import os
import signal
import sys

PATH = os.path.join(os.path.dirname(__file__), "crnode", "bin", "cr-node.exe" if os.name == "nt" else "cr-node")


def main() -> None:
    if os.name == "nt":
        import subprocess

        # Windows has no exec. A Ctrl-C reaches the program too, which then has its result to print.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(subprocess.call([PATH, *sys.argv[1:]]))
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(PATH, [PATH, *sys.argv[1:]])
