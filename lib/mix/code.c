#include "mix/code.h"

#include "mix/packet.h"

#define MAX_EDGES (NCM_MAX_LINKS * NCM_MAX_LANES)

ncm_flowset ncm_code_term_flows(const struct ncm_code *code, const struct ncm_code_term *term)
{
    return term->own ? ncm_flows_one(term->index) : code->inputs[term->index].x;
}

static bool edge_is_sound(const struct ncm_code *code, unsigned link, unsigned lane,
                          const ncm_flowset *x)
{
    return link < NCM_MAX_LINKS && lane < NCM_MAX_LANES && ncm_flows_count(*x) <= NCM_MAX_MIXED &&
           ncm_flows_next(x, code->n_flows) == NCM_MAX_FLOWS;
}

static bool output_is_sound(const struct ncm_code *code, const struct ncm_code_output *output)
{
    for (unsigned t = 0; t < output->n_terms; t++) {
        const struct ncm_code_term *term = &output->terms[t];

        if (term->index >= (term->own ? code->n_flows : code->n_inputs) ||
            !ncm_flows_within(ncm_code_term_flows(code, term), output->x))
            return false;
    }
    return edge_is_sound(code, output->link, output->lane, &output->x);
}

bool ncm_code_is_sound(const struct ncm_code *code)
{
    size_t headers =
        ncm_packet_body_at(NCM_MAX(code->widest, 1)) + NCM_SYMBOL_HEADER + NCM_DATAGRAM_HEADER;
    bool sound = code->n_flows <= NCM_MAX_FLOWS && code->widest <= NCM_MAX_MIXED &&
                 code->packet_max > headers && code->n_inputs <= MAX_EDGES &&
                 code->n_outputs <= MAX_EDGES;

    for (unsigned i = 0; sound && i < code->n_inputs; i++)
        sound = edge_is_sound(code, code->inputs[i].link, code->inputs[i].lane, &code->inputs[i].x);
    for (unsigned e = 0; sound && e < code->n_outputs; e++)
        sound = output_is_sound(code, &code->outputs[e]);
    return sound;
}
