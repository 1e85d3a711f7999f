# Install as users do, each time into a clean environment outside the checkout. Sourced by `run`.

readme_command() { grep -m 1 "^python3 -m venv .*$1" README.md; }

# Runs both commands from a folder of their own, with the given program in front.
sense_and_grow() {
  cd "$(mktemp -d -p "$work")"
  "$@" sense example --out light.csv
  "$@" grow clover --until 5
  test -s light.csv -a -s clover-run/plant.png
}

# This one compiles from nothing, and must find another place to keep its kernels.
the_wheel_in_a_read_only_folder() {
  python3 -m venv "$work/wheel"
  "$work/wheel/bin/pip" wheel --quiet --no-deps --wheel-dir "$work/dist" "$work/clone"
  "$work/wheel/bin/pip" install --quiet "$work"/dist/*.whl
  chmod -R a-w "$work/wheel"
  local user=(env XDG_CACHE_HOME="$work/cache")
  if [ "$(id -u)" = 0 ]; then # root would write there all the same
    user=(setpriv --bounding-set=-dac_override --inh-caps=-dac_override "${user[@]}")
  fi
  if "${user[@]}" touch "$work/wheel/probe" 2>/dev/null; then
    echo "The install folder is still writable."
    return 1
  fi
  sense_and_grow "${user[@]}" "$work/wheel/bin/lightcanopy"
}

# Saves compiling the same source again. numba ignores whatever does not match it.
lend_kernels() {
  for package in "$@"; do
    mkdir -p "$package/__pycache__"
    cp "$work/cache/numba/$(basename "$package")"_*/* "$package/__pycache__"
  done
}

the_git_url_and_the_readme() {
  cd "$work/clone"
  git init --quiet && git add --all
  git -c user.name=CI -c user.email=ci@example.invalid commit --quiet --message "Under test"
  python3 -m venv "$work/git"
  "$work/git/bin/pip" install --quiet "git+file://$work/clone"
  lend_kernels "$work"/git/lib/python*/site-packages/{lightcanopy_kernels/runtime,plantmodels/lsystem}
  (sense_and_grow "$work/git/bin/lightcanopy")

  # pip keeps the files that it finds in a package's folder.
  local version
  version=$(basename "$work"/git/lib/python*)
  lend_kernels ".venv/lib/$version/site-packages/lightcanopy_kernels/runtime"
  command=$(readme_command 'lightcanopy sense')
  PIP_QUIET=1 bash -ec "$command"
}

# Every package for which pyproject.toml gives a lowest version, at that version.
the_lowest_versions() {
  grep -oE '"[A-Za-z0-9_-]+(\[[a-z]+\])?>=[0-9.]+' pyproject.toml |
    sed -E 's/"//; s/\[.*\]//; s/>=/==/' >"$work/lowest.txt"
  git clone --quiet "$work/clone" "$work/lowest"
  python3 -m venv "$work/lowest/.venv"
  local pip=("$work/lowest/.venv/bin/pip" install --quiet)
  "${pip[@]}" --constraint "$work/lowest.txt" -e "$work/lowest[test,benchmark,docs,cuda13]"
  "${pip[@]}" --no-deps cplantbox==2.2.0
}
