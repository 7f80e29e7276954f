# Turns the text of --help into the body of a man page. Needs roff.awk.

/^[Uu]sage: / { print ".PP\n\\fB" escape(substr($0, 8)) "\\fR"; next }
/^$/ { gap = 1; next }

# A description that did not fit beside its term.
/^          / { sub(/^ +/, ""); print escape($0); next }

# A term, two spaces or more, and its description.
/^  / {
    sub(/^ +/, "")
    end = match($0, /  +/) ? RSTART : length($0) + 1
    print ".TP\n\\fB" escape(substr($0, 1, end - 1)) "\\fR"
    if (RSTART)
        print escape(substr($0, RSTART + RLENGTH))
    gap = 1
    next
}

/^([Oo]ptions|positional arguments):$/ { next }

{
    if (gap || /^Exit status/)
        print ".PP"
    gap = 0
    print escape($0)
}
