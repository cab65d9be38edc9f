// Recognises the everyday values of a Host header. lib/engine/host.ts accepts all of these, and judges the rest.
#ifndef FW_HOST_H
#define FW_HOST_H

#include "bytes.h"

// True for a name of letters, digits and "-._~", which may be empty, or an IPv6 address of hex digits and colons in
// brackets. A colon and any number of digits may follow either.
bool fw_host_is_plain(fw_slice value);

#endif
