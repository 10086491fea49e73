/* Paths, splits and tables of labels. The input is a name, a line feed and a content for each file, with a
 * form feed after each; as a form, it has no checksums to get past. */
#include <stdio.h>

#include "tests/fuzz/fuzz.h"

enum { OPTION_BYTES = 2, FORM_SIZE = 1 << 15 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static char form[FORM_SIZE];
    if (size < OPTION_BYTES)
        return 0;
    FILE *out = fmemopen(form, sizeof form, "w");
    if (!out)
        return 0;
    fwrite(data, 1, OPTION_BYTES, out);
    for (api_span rest = {(char *)data + OPTION_BYTES, size - OPTION_BYTES}; rest.size;) {
        api_span content = api_split(&rest, '\f'), name = api_split(&content, '\n');
        fprintf(out, "--b\r\nContent-Disposition: form-data; name=file; filename=\"%.*s\"\r\n\r\n",
                (int)name.size, name.data);
        fwrite(content.data, 1, content.size, out);
        fputs("\r\n", out);
    }
    fputs("--b--", out);
    long length = ftell(out);
    fclose(out);
    return length < FORM_SIZE ? fuzz_body((const uint8_t *)form, (size_t)length, "", 0) : 0;
}
