#!/usr/bin/env bash
# Makes a virtual environment with this checkout installed in it, unless it is up to date.
#
#     scripts/environment.sh FOLDER        the package alone
#     scripts/environment.sh FOLDER dev    with all that the tests, linters and notebooks need
#
# PYTHON chooses the interpreter. CONSTRAINTS names a file of versions to keep to.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/system-packages.sh
source scripts/system-packages.sh

[[ $# == 1 || ($# == 2 && $2 == dev) ]] || fail "Usage: $0 FOLDER [dev]"
folder=$1
extra=${2:-}
record=$folder/installed-from # empty while an install is under way

# What the environment was made from. It holds absolute paths, so a moved checkout needs a new one.
recipe() {
    echo "$PWD $extra"
    cat pyproject.toml scripts/environment.sh ${CONSTRAINTS:+"$CONSTRAINTS"} | cksum
}

is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

# The interpreter behind a name, which may lead into the environment that is about to be replaced.
base_of() { "$1" -c 'import os, sys; print(os.path.realpath(sys._base_executable))' 2>/dev/null; }

is_up_to_date() {
    [[ -s $record && $(<"$record") == "$(recipe)" ]] && is_recent "$folder/bin/python" &&
        [[ -z ${PYTHON:-} || $(base_of "$PYTHON") == "$(base_of "$folder/bin/python")" ]]
}

find_python() {
    local name found
    for name in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if is_recent "$name"; then
            base_of "$name"
            return
        fi
        [[ -z ${PYTHON:-} ]] || break
    done
    found=$("${PYTHON:-python3}" --version 2>&1) || found="not to be found"
    fail "This needs Python 3.11 or newer, and ${PYTHON:-python3} is $found." \
        "Install a newer one (with conda: conda install python=3.12), or name it: make PYTHON=/path/to/python3.12 ..."
}

# Both compile to bytecode now: where Python may not write it later, every start would be slow.
install() {
    if [[ $installer == uv ]]; then
        "$folder/bin/uv" pip install --quiet --python "$folder/bin/python" --compile-bytecode \
            ${CONSTRAINTS:+--constraints "$CONSTRAINTS" --build-constraints "$CONSTRAINTS"} "$@"
    else
        "$folder/bin/python" -m pip install --quiet ${CONSTRAINTS:+--constraint "$CONSTRAINTS"} "$@"
    fi
}

install_project() {
    install --editable ".${extra:+[$extra]}" || return
    # pint_pal depends on NANOGrav's package of our name, and on much that its outlier step does not use.
    [[ -z $extra ]] || install --no-deps pint_pal==0.4.1 pypulse
}

if is_up_to_date; then
    exit 0
fi
if [[ ! -e $record && -n $(ls -A "$folder" 2>/dev/null) ]]; then
    fail "$folder was not made by $0. Move it away, or delete it."
fi

python=$(find_python)
require_build_tools "$python"
[[ -z $extra ]] || offer_chromium

echo "Installing into $folder with $("$python" --version). It takes a few minutes, once." >&2
mkdir -p "$folder"
: >"$record"
find "$folder/" -mindepth 1 -maxdepth 1 ! -name installed-from -exec rm -rf {} +
"$python" -m venv "$folder"

# uv is several times faster than pip, but does not read pip's settings, such as a site's mirror.
installer=pip
if ! { install --only-binary uv uv && installer=uv && install_project; }; then
    echo "Installing with uv failed; trying pip." >&2
    installer=pip
    install_project || fail "The installation failed; the cause is above. The next attempt starts afresh."
fi
"$folder/bin/python" -m compileall -q enterprise_outliers
"$folder/bin/python" -c 'import sksparse.cholmod' ||
    fail "scikit-sparse was built against a SuiteSparse that it cannot load. To have it built again:" \
        "    $folder/bin/uv cache clean scikit-sparse; $folder/bin/pip cache remove scikit_sparse"
recipe >"$record"
