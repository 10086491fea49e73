/* Segmentation masks, which look like samples but are only their outlines. */
#pragma once

#include "api/codecs/collections/files.h"

/* Leaves out the images that are named as the mask of another, and warns. */
void api_leave_out_masks(api_files *files);
