# Turns a page of docs/ into the body of a man page. A table becomes a list. Needs roff.awk.

function alternate(text, mark, font,    n, parts, i, out) {
    n = split(text, parts, mark)
    for (i = 1; i <= n; i++)
        out = out (i % 2 ? parts[i] : font parts[i] "\\fR")
    return out
}

function inline(text) {
    while (match(text, /\]\([^)]*\)/)) {
        before = substr(text, 1, RSTART - 1)
        after = substr(text, RSTART + RLENGTH)
        match(before, /\[[^[]*$/)
        text = substr(before, 1, RSTART - 1) substr(before, RSTART + 1) after
    }
    return alternate(alternate(escape(text), "`", "\\fB"), "[*][*]", "\\fI")
}

function print_row(n, cells,    i, first) {
    first = 2
    if (heads[2] == "Section" && cells[first++] != "")
        print ".SS " inline(cells[2])
    print ".TP\n" inline(cells[first])
    if (heads[first + 1] == "Default") {
        print inline(cells[first + 2]) "."
        print (cells[first + 1] == "required" ? "Required" : "Default: " inline(cells[first + 1])) "."
        return
    }
    for (i = first + 1; i < n; i++)
        print (i > first + 1 ? ".br\n" inline(heads[i]) ": " : "") inline(cells[i])
}

/^```/ { print (code = !code) ? ".PP\n.RS 4\n.EX" : ".EE\n.RE"; next }
code { print escape($0); next }
/^# / { next }
/^## / { gsub(/`/, ""); print ".SH " escape(toupper(substr($0, 4))); next }
/^$/ { rows = 0; gap = 1; next }

/^\|/ {
    if (++rows == 1)
        split($0, heads, / *\| */)
    else if (rows > 2)
        print_row(split($0, cells, / *\| */), cells)
    next
}

{
    if (gap)
        print ".PP"
    gap = 0
    print inline($0)
}
