# What help.awk and markdown.awk share.

function replace(text, from, to,    out, at) {
    while ((at = index(text, from))) {
        out = out substr(text, 1, at - 1) to
        text = substr(text, at + length(from))
    }
    return out text
}

function escape(text) {
    text = replace(replace(text, "\\", "\\e"), "-", "\\-")
    return (text ~ /^[.']/ ? "\\&" : "") text
}
