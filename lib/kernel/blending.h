/* Choosing a kernel over views that are meant to be mixed. Most sets are too small to choose a few terms from
 * nothing, so it starts from the equal mix, gives a few views more weight, and then drops what costs time and
 * adds nothing. */
#pragma once

#include "lib/kernel/mixture.h"

/* Whether any of the views is meant to be mixed. */
bool mn_blends(unsigned views);
mn_mixture mn_equal_mix(unsigned views);
/* The equal mix of those that are, and of `cells`. */
void mn_propose_blend(mn_mixture_search *s);
mnpca_status mn_blend(const mn_run *run, mn_mixture_search *s);
