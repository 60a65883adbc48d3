# shellcheck shell=bash
# Completion for perfusionctl. Commands and options come from its --help, so they cannot fall behind.

# The commands' names, of one word or two, one a line.
_perfusionctl_commands() {
    "$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]\+\( [a-z-]\+\)\?\)  .*/\1/p'
}

_perfusionctl_devices() {
    timeout 1 "$1" devices 2>/dev/null | sed -n '2,$s/^\([[:alnum:]][[:alnum:]._-]*\) .*/\1/p'
}

_perfusionctl_words() {
    local program=$1 current=$2 previous=$3 command=${COMP_WORDS[1]}
    if ((COMP_CWORD == 1)); then
        _perfusionctl_commands "$program" | cut -d ' ' -f 1 | uniq
    elif [[ $current == -* ]]; then
        local name=("$command")
        _perfusionctl_commands "$program" | grep -qxF -- "$command ${COMP_WORDS[2]}" && name+=("${COMP_WORDS[2]}")
        "$program" "${name[@]}" --help 2>/dev/null | sed -n 's/^  \(-., \)\?\(--[a-z-]\+\).*/\2/p'
    elif [[ $previous == --device || $previous =~ ^(control|calibrate|watch|record)$ ]]; then
        _perfusionctl_devices "$program"
    elif ((COMP_CWORD == 2)); then
        _perfusionctl_commands "$program" | awk -v command="$command" '$1 == command { print $2 }'
    fi
}

_perfusionctl() {
    mapfile -t COMPREPLY < <(compgen -W "$(_perfusionctl_words "$@")" -- "$2")
}

complete -o default -F _perfusionctl perfusionctl
