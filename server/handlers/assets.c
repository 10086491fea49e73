/* The spec and the console, built into the binary. The Makefile rebuilds this file when they change. */
#include "server/handlers/handlers.h"

#define EMBED(symbol, path)                                                                                  \
    __asm__(".pushsection .rodata\n" #symbol "_start:\n.incbin \"" path "\"\n" #symbol                       \
            "_end:\n.popsection");                                                                           \
    extern __attribute__((visibility("hidden"))) const char symbol##_start[], symbol##_end[]

EMBED(spec_yaml, "api/openapi.yaml");
EMBED(index_html, "server/console/index.html");
EMBED(style_css, "server/console/style.css");
EMBED(icon_svg, "server/console/icon.svg");
EMBED(main_js, "server/console/main.js");
EMBED(api_js, "server/console/api.js");
EMBED(dom_js, "server/console/dom.js");
EMBED(fit_js, "server/console/fit.js");
EMBED(model_js, "server/console/model.js");
EMBED(charts_js, "server/console/charts.js");
EMBED(project_js, "server/console/project.js");
EMBED(chart_library_js, CHART_JS);

#define ASSET(path, type, symbol)                                                                            \
    { path, type "; charset=utf-8", symbol##_start, symbol##_end }

static const struct {
    const char *path, *type, *start, *end;
} assets[] = {
    ASSET("/openapi.yaml", "application/yaml", spec_yaml),
    ASSET("/", "text/html", index_html),
    ASSET("/console/style.css", "text/css", style_css),
    ASSET("/console/icon.svg", "image/svg+xml", icon_svg),
    ASSET("/console/main.js", "text/javascript", main_js),
    ASSET("/console/api.js", "text/javascript", api_js),
    ASSET("/console/dom.js", "text/javascript", dom_js),
    ASSET("/console/fit.js", "text/javascript", fit_js),
    ASSET("/console/model.js", "text/javascript", model_js),
    ASSET("/console/charts.js", "text/javascript", charts_js),
    ASSET("/console/project.js", "text/javascript", project_js),
    ASSET("/console/chart.min.js", "text/javascript", chart_library_js),
};

void handle_asset(request *req) {
    for (size_t i = 0; i < sizeof assets / sizeof *assets; i++) {
        if (strcmp(assets[i].path, req->path) != 0)
            continue;
        reply_header(
            req, "Content-Security-Policy",
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for "
            "'script'");
        reply_header(req, "Referrer-Policy", "same-origin");
        reply_header(req, "Cache-Control", "no-cache");
        reply_static(req, 200, assets[i].type,
                     (api_span){(char *)assets[i].start,
                                (size_t)((uintptr_t)assets[i].end - (uintptr_t)assets[i].start)});
        return;
    }
    api_describe(&req->scope.fault, 404, "not_found", "", "the console has no file %.100s", req->path);
}
