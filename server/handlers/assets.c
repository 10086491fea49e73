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

/* The console's modules. */
// clang-format off
#define EACH_SCRIPT(DO) \
    DO(api) DO(cards) DO(charts) DO(columns) DO(confusion) DO(dom) DO(example) DO(files) DO(fit) DO(guesses) \
    DO(judging) DO(main) DO(model) DO(options) DO(pictures) DO(preview) DO(project) DO(questions) DO(results) \
    DO(samples) DO(scatter) DO(timeline) DO(verdict)
// clang-format on
#define EMBED_SCRIPT(name) EMBED(name##_js, "server/console/" #name ".js");

EACH_SCRIPT(EMBED_SCRIPT)
EMBED(chart_library_js, CHART_JS);

#define ASSET(path, type, symbol)                                                                            \
    { path, type "; charset=utf-8", symbol##_start, symbol##_end }
#define SCRIPT_ASSET(name) ASSET("/console/" #name ".js", "text/javascript", name##_js),

static const struct {
    const char *path, *type, *start, *end;
} assets[] = {ASSET("/openapi.yaml", "application/yaml", spec_yaml),
              ASSET("/", "text/html", index_html),
              ASSET("/console/style.css", "text/css", style_css),
              ASSET("/console/icon.svg", "image/svg+xml", icon_svg),
              ASSET("/console/chart.min.js", "text/javascript", chart_library_js),
              EACH_SCRIPT(SCRIPT_ASSET)};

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
