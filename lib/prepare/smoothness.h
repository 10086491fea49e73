/* Telling images from series without labels. */
#pragma once

#include "lib/core/input.h"

/* Whether, along both sides, a cell is far more like its neighbour than like a distant one. */
mnpca_status mn_are_smooth(const mn_run *run, const mn_sample *sample, bool *smooth);
