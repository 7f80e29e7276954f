/* Tells apart, by content, the files that `ncmix import` takes. */
#pragma once

enum ncm_topology_syntax {
    NCM_NO_TOPOLOGY,
    NCM_TOPOLOGY_XML, /* any XML; its root says more */
    NCM_TOPOLOGY_GML,
    NCM_TOPOLOGY_SNDLIB_TEXT,
};

/* Of text as ncm_text_decode() gives it. */
enum ncm_topology_syntax ncm_topology_syntax_of(const char *text);
