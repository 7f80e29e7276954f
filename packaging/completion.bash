# Bash completion for ncmix, ncmixd and ncmix-mininet. All that it knows, it reads from --help.
# shellcheck shell=bash

_ncmix_offer()
{
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
}

_ncmix()
{
    local command=("${1/#\~\//$HOME/}") word=$2 previous=$3 help value

    # Bash splits --option=value into three words.
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
    if [[ ${1##*/} == ncmix ]]; then
        if ((COMP_CWORD == 1)); then
            help=$("${command[@]}" --help 2>/dev/null | awk '/^  [a-z]/ { print $1 }')
            _ncmix_offer "$help --help --version" "$word"
            return
        fi
        command+=("${COMP_WORDS[1]}")
    fi
    help=$(COLUMNS=1000 "${command[@]}" --help 2>/dev/null | grep -E '^ +-')
    [[ $previous =~ ^--?[a-z-]+$ ]] && value=$(grep -E -- " $previous(, --[a-z-]+)? [A-Z]" <<<"$help")

    COMPREPLY=()
    if [[ $value =~ \ \ (([a-z-]+,\ )*[a-z-]+)\ or\ ([a-z-]+)( \(.*)?$ ]]; then
        _ncmix_offer "${BASH_REMATCH[1]//,/} ${BASH_REMATCH[3]}" "$word"
    elif [[ ! $value && $word == -* ]]; then
        _ncmix_offer "$(sed -E 's/^ +(-. ?[A-Z]*, )?(--[a-z-]+).*/\2/' <<<"$help")" "$word"
    fi
}

complete -o default -F _ncmix ncmix ncmixd ncmix-mininet
