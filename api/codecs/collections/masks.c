#include "api/codecs/collections/masks.h"

#include <stdio.h>

/* Cuts an ending such as "_mask" or "-seg_1" off a folded path. */
static bool cut_mask_ending(char *path) {
    static const char *const words[] = {"mask", "masks", "seg", "segmentation", "gt", NULL};
    size_t end = strlen(path);
    while (end && (api_is_digit(path[end - 1]) || strchr("_-", path[end - 1])))
        end--;
    size_t start = end;
    while (start && !strchr("_-. /", path[start - 1]))
        start--;
    bool is_mask =
        start && path[start - 1] != '/' && api_is_one_of((api_span){path + start, end - start}, words, NULL);
    if (is_mask)
        path[start - 1] = '\0';
    return is_mask;
}

/* Whether the same path stands under a folder of images, in place of one of masks. */
static bool has_twin_folder(const json_t *paths, const char *path) {
    static const char *const of_masks[] = {
        "masks",       "mask",          "annotations",       "labels", "label", "gt", "ground_truth",
        "groundtruth", "segmentations", "segmentationclass", NULL};
    static const char *const of_images[] = {"images", "image", "imgs", "img", "jpegimages", NULL};
    for (const char *folder = path, *slash = NULL; (slash = strchr(folder, '/')); folder = slash + 1) {
        if (!api_is_one_of((api_span){(char *)folder, (size_t)(slash - folder)}, of_masks, NULL))
            continue;
        for (const char *const *name = of_images; *name; name++) {
            char twin[2 * API_PATH_SIZE];
            snprintf(twin, sizeof twin, "%.*s%s%s", (int)(folder - path), path, *name, slash);
            if (json_object_get(paths, twin))
                return true;
        }
    }
    return false;
}

static bool is_mask(const json_t *paths, const char *name) {
    char path[API_PATH_SIZE];
    api_fold_path(api_without_ending(name), path);
    return has_twin_folder(paths, path) ||
           (cut_mask_ending(path) && (json_object_get(paths, path) || has_twin_folder(paths, path)));
}

void api_leave_out_masks(api_files *files) {
    json_t *paths = json_object();
    API_EACH_FILE(file, files)
        json_object_set_new_nocheck(
            paths, api_fold_path(api_without_ending(file->member->name), (char[API_PATH_SIZE]){0}),
            json_true());
    const char *first = NULL;
    size_t count = 0;
    API_EACH_FILE(file, files) {
        file->is_left_out = is_mask(paths, file->member->name);
        first = first || !file->is_left_out ? first : file->member->name;
        count += file->is_left_out;
    }
    json_decref(paths);
    if (count)
        api_warn(files->reading->found,
                 "%zu images are named as masks of others, and were left out; the first is %.200s; rename "
                 "them if they are samples",
                 count, first);
}
