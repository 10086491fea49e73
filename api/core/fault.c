#include "api/core/fault.h"

#include <stdarg.h>
#include <stdio.h>

#include "api/core/text.h"

void api_describe(api_fault *fault, unsigned status, const char *code, const char *field, const char *format,
                  ...) {
    if (fault->status)
        return;
    fault->status = status;
    snprintf(fault->code, sizeof fault->code, "%s", code);
    snprintf(fault->field, sizeof fault->field, "%s", field);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->message, sizeof fault->message, format, arguments);
    va_end(arguments);
}

bool api_succeeded(api_fault *fault, mnpca_status status, const mnpca_error *error) {
    static const unsigned http[] = {
        [MNPCA_BAD_OPTION] = 400, [MNPCA_BAD_DATA] = 400,       [MNPCA_BAD_FILE] = 400,
        [MNPCA_NO_MEMORY] = 507,  [MNPCA_NO_CONVERGENCE] = 500, [MNPCA_IO_FAILED] = 500,
        [MNPCA_CANCELLED] = 503};
    return status == MNPCA_OK ||
           API_FAIL(fault, http[status], error->code, error->field, "%s", error->message);
}

size_t api_fault_json(const api_fault *fault, char out[API_FAULT_JSON_SIZE]) {
    char message[6 * sizeof fault->message], field[6 * sizeof fault->field];
    api_escape(fault->message, message, sizeof message);
    api_escape(fault->field, field, sizeof field);
    return (size_t)snprintf(out, API_FAULT_JSON_SIZE, "{\"error\":\"%s\",\"code\":\"%s\"%s%s%s}\n", message,
                            fault->code, *field ? ",\"field\":\"" : "", field, *field ? "\"" : "");
}
