"""As a `sitecustomize`, this ends a process that does with files what Windows forbids."""

import os
import re
import sys
import traceback
import warnings
from pathlib import Path

import psutil


def _refuse(what):
    traceback.print_stack()
    print(f"Windows would refuse this: {what}", file=sys.stderr, flush=True)
    os._exit(3)  # an exception might be caught


def _check(event, args):
    if event in ("os.remove", "os.rename", "shutil.rmtree") and ".pyc" not in str(args[0]):
        paths = args[:2] if event == "os.rename" else args[:1]
        for file in psutil.Process().open_files():
            for path in paths:
                if f"{file.path}{os.sep}".startswith(f"{os.path.realpath(path)}{os.sep}"):
                    _refuse(f"{event} while {file.path} is open")
    if event in ("os.mkdir", "os.rename"):
        name = Path(args[1 if event == "os.rename" else 0]).name
        if re.search(r'[<>:"|?*]|[^.][. ]$', name):
            _refuse(f"the name {name}")


sys.addaudithook(_check)
# With PYTHONWARNDEFAULTENCODING, a text file that would be in the system's code page is an error.
warnings.filterwarnings("error", category=EncodingWarning, module="ridgecast")
