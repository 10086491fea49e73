#include "api/codecs/collections/files.h"

bool api_peek(api_files *files, const api_file *file, api_span *bytes) {
    size_t *unpacked = &files->archive->packing->unpacked[files->archive->depth], before = *unpacked;
    *unpacked = files->peeked;
    bool extracted = api_member_bytes(files->archive, file->member, bytes);
    files->peeked = *unpacked;
    *unpacked = before;
    return extracted;
}

size_t api_count_files(const api_files *files) {
    size_t count = 0;
    API_EACH_FILE(file, files)
        count++;
    return count;
}

bool api_any_has(const api_files *files, api_list list) {
    API_EACH_FILE(file, files)
        if (file->known[list])
            return true;
    return false;
}

void api_note_of_file(api_files *files, api_file *file, api_list list, json_t *value) {
    file->known[list] = json_array_append_new(files->values, value) == 0 ? value : NULL;
}

void api_type_known(api_files *files, api_list list) {
    json_t *texts = json_array();
    API_EACH_FILE(file, files)
        json_array_append(texts, file->known[list] ? file->known[list] : json_null());
    api_json_type_texts(texts);
    size_t index = 0;
    API_EACH_FILE(file, files) {
        json_t *typed = json_array_get(texts, index++);
        if (file->known[list])
            api_note_of_file(files, file, list, json_incref(typed));
    }
    json_decref(texts);
}

void api_choose_kind(api_files *files) {
    size_t counts[API_FILE_KINDS] = {0};
    API_EACH_FILE(file, files)
        counts[file->kind]++;
    files->kind = api_main_kind(counts);
}
