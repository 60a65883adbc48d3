# shellcheck shell=bash
# Installs what is missing of the Debian packages that scripts/packages/NAME.txt lists.

install_packages() {
    local name package missing=() sudo=()
    for name in "$@"; do
        while read -r package; do
            [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
        done < <(grep -v '^\(#\|$\)' "scripts/packages/$name.txt")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq >&2
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}
