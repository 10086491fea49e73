/* Pixels with several channels, as one matrix: their luma, or the channels side by side, which with
 * channels=keep the library then knows as planes. */
#pragma once

#include "api/codecs/shaping/stack.h"
#include "api/images/image.h"

/* The `channels` option, else what the method or the model calls for; 0 if nothing says. */
size_t api_channel_choice(api_reading *reading);
/* Adds an image, upright. Transparent parts count as white. */
bool api_stack_image(api_stack *stack, const api_image *image);
/* Adds an image given as a view with a matrix for each channel. */
bool api_stack_planes(api_stack *stack, const char *name, const mnpca_matrices *planes);
/* Adds a matrix, or an image of three axes. */
bool api_stack_item(api_stack *stack, const char *name, const api_tensor *item);
/* Of an image's three axes, writes the view that has a matrix for each channel. */
bool api_split_channels(api_reading *reading, const api_tensor *tensor, const api_axis image[3],
                        mnpca_matrices *planes);
/* Lays the channels of `samples` such images side by side, in their own type. */
bool api_keep_channels(api_reading *reading, const mnpca_matrices *planes, api_axis samples,
                       mnpca_matrices *matrices);
