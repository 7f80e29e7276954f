#include "config/multicast.h"

#include "config/overlap.h"
#include "config/value.h"

bool ncm_ini_check_join(const struct ncm_ini *ini, const struct ncm_section *section,
                        const struct ncm_address *listen, const struct ncm_join *join)
{
    const struct ncm_entry *interface = ncm_ini_entry(ini, section, "interface");
    const struct ncm_entry *sender = ncm_ini_entry(ini, section, "sender");
    const struct ncm_entry *either = sender ? sender : interface;
    const char *zone = strchr(listen->host, '%');
    char text[NCM_ADDRESS_TEXT_SIZE];

    if (!either || ncm_address_is_name(listen))
        return true;
    if (!ncm_address_is_group(listen))
        return ncm_ini_fail(ini, either->line,
                            "%s: is for a multicast group, and \"listen\" is %s; listen on a group "
                            "such as 232.1.1.1:5001, or remove the line",
                            either->property->key,
                            listen->host[0] ? ncm_format_address(text, listen) : "not given");
    if (sender && !strchr(join->sender, ':') != !strchr(listen->host, ':'))
        return ncm_ini_fail(ini, sender->line,
                            "sender: %s cannot send to %s; make both IPv4, or both IPv6",
                            join->sender, listen->host);
    /* A zone may also be an interface's number. */
    if (interface && zone && zone[1 + strspn(zone + 1, "0123456789")] &&
        strcmp(zone + 1, join->interface) != 0)
        return ncm_ini_fail(ini, interface->line,
                            "interface: \"listen\" already names %s; remove one of the two",
                            zone + 1);
    return true;
}

bool ncm_interface_reaches(const char *interface, const struct ncm_address *deliver)
{
    return !interface[0] || strcmp(interface, "lo") == 0 || !ncm_address_is_loopback(deliver);
}

bool ncm_ini_refuse_interface(const struct ncm_ini *ini, const struct ncm_section *section)
{
    const struct ncm_entry *entry = ncm_ini_entry(ini, section, "interface");

    return !entry || ncm_ini_fail(ini, entry->line,
                                  "interface: nothing would leave by %s, since all is delivered to "
                                  "this host's loopback; give \"deliver\" a group such as "
                                  "239.1.1.1:6001, or remove the line",
                                  entry->value);
}
