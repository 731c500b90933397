#!/usr/bin/env bash
# Installs humless on a Windows Python under Wine, and runs pytest there with these arguments.
# It needs Wine, micromamba and GNU ld for x86-64 (Debian: wine, wine64 and binutils).
set -euo pipefail
cd "$(dirname "$0")/.."
home=$PWD/build/wine
python=$home/python

export WINEPREFIX=$home/prefix WINEDEBUG=-all
# The libraries beside Python have functions that Wine's lack. Mono and Gecko are not needed.
export WINEDLLOVERRIDES='ucrtbase,cfgmgr32=n,b;mscoree,mshtml='
# `python -m humless` must find what was installed, and not the source beside the tests.
export PYTHONSAFEPATH=1
unset HUMLESS_CACHE YOWASP_CACHE_DIR PYTHONDONTWRITEBYTECODE

# Python does not start under Wine unless its standard streams are pipes.
windows() { true | wine "$@" 2>&1 | cat; }

# Makes a library that has no code, and only hands each function on to another library.
forward() {
    printf '%s\n' EXPORTS "${@:2}" > "$home/$1.def"
    ld -m i386pep --shared --entry 0 "$home/$1.def" -o "$python/$1.dll"
}

if [ ! -e "$home/ready" ]; then
    rm -rf "$home" && mkdir -p "$home"
    # Python 3.12 does not start humless under Wine 8.
    micromamba create --yes --quiet --prefix "$python" --platform win-64 --channel conda-forge python=3.11
    windows winecfg -v win10
    windows "$python/python.exe" -m ensurepip
    # Wasmtime, which runs Yosys, takes random bytes from a library that Wine 8 lacks.
    forward bcryptprimitives ProcessPrng=advapi32.SystemFunction036
    # pySerial's list of ports loads a function that Wine 8 lacks, only to translate errors with.
    forward cfgmgr32 CM_MapCrToWin32Err=ntdll.RtlNtStatusToDosError \
        $(for name in CM_{Get_Parent,Get_Device_IDW,Locate_DevNodeW,Get_DevNode_PropertyW}; do
            echo "$name=setupapi.$name"
        done)
    touch "$home/ready"
fi

# From a fresh copy, since setuptools would pack files that an earlier build left.
rm -rf "$home/source" && mkdir "$home/source"
git ls-files --cached --others --exclude-standard | tar -c --ignore-failed-read -T - | tar -x -C "$home/source"
cd "$home/source"
windows "$python/python.exe" -m pip install --quiet --no-compile --no-warn-script-location \
    --constraint versions.txt . pytest hypothesis

# Wine 8 refuses the way in which Wasmtime maps a compiled tool, so every run would compile it again.
wasmtime=$python/Lib/site-packages/wasmtime/__init__.py
reads='Module.deserialize_file = lambda engine, path: Module.deserialize(engine, open(path, "rb").read())'
grep -qxF "$reads" "$wasmtime" || printf '\n%s\n' "$reads" >> "$wasmtime"

windows "$python/Scripts/pytest.exe" "$@"
