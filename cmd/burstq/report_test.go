package main

import (
	"context"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/burstq/burstq/validate"
)

func TestReportReadsUTF16(t *testing.T) {
	_, stored, _ := invoke(t, &app{solve: validate.Solve}, poissonPort, "solve", "-", "--format", "json")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(stored)
	if err != nil {
		t.Fatal(err)
	}
	if code, again, stderr := invoke(t, &app{}, wide, "report", "-", "--format", "json"); code != exitDone || again != stored {
		t.Errorf("exit %d: %s%s", code, again, stderr)
	}
}

const pageTitle = `</title><script>document.title = "run"</script><img src="/leak"> & 日本語`

const pageScenario = `name = '` + pageTitle + `'
[source.video]
kind = "poisson"
load = 0.8
[queue.edge]
capacity = 6
next = { core = 0.75 }
[queue.core]
capacity = 3
[measure]
tail = [0, 1, 2]
[run]
length = 5000
[sweep]
"source.video.load" = [0.7, 0.8, 0.9]
`

// onlooker frames the page, which may run no script of its own, and notes what the browser made of it.
const onlooker = `<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,"><pre id="seen"></pre>
<iframe src="/page" width="1100" height="800"></iframe>
<script>
onload = async () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  const fonts = await page.fonts.load("12px burstq").catch(() => []);
  const shown = e => e.checkVisibility() && e.getBoundingClientRect().width > 0;
  const texts = query => all(query).filter(shown).map(e => e.textContent);
  const spills = (e, frame) => {
    const a = e.getBoundingClientRect(), b = frame.getBoundingClientRect();
    return a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom;
  };
  seen.textContent = JSON.stringify({
    Titles: [page.title, ...texts("h1")], Network: texts(".network text"), Plots: texts("figure text"), Cells: texts("td"),
    Fonts: fonts.length, Intruders: all("script, img").length,
    Spills: [...all("figure text").filter(e => spills(e, e.closest("svg"))),
      ...all(".network g text").filter(e => spills(e, e.parentNode.querySelector("rect")))].map(e => e.textContent),
  });
};
</script>`

// browse returns the document that a headless browser has built from a URL.
func browse(t *testing.T, url string) string {
	t.Helper()
	names := []string{"chromium", "chromium-browser", "google-chrome"}
	i := slices.IndexFunc(names, func(name string) bool { _, err := exec.LookPath(name); return err == nil })
	if i < 0 {
		t.Skip("Chromium is not on the PATH")
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--user-data-dir=" + t.TempDir(), "--virtual-time-budget=10000", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it will not start as root without
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var log strings.Builder
	cmd := exec.CommandContext(ctx, names[i], append(args, url)...)
	cmd.Stderr, cmd.WaitDelay = &log, 10*time.Second
	dom, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}
	return string(dom)
}

func TestThePageInABrowser(t *testing.T) {
	file := filepath.Join(t.TempDir(), "page.html")
	if code, _, stderr := invoke(t, &app{solve: validate.Solve}, pageScenario, "validate", "-", "--out", file); code != exitDone {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	pages := map[string]string{"/": onlooker, "/page": readFile(t, file)}
	var strays sync.Map
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if pages[r.URL.Path] == "" {
			strays.Store(r.URL.Path, true)
		}
		w.Header().Set("Content-Type", "text/html")
		_, _ = io.WriteString(w, pages[r.URL.Path])
	}))
	defer server.Close()

	_, noted, _ := strings.Cut(browse(t, server.URL), `<pre id="seen">`)
	noted, _, _ = strings.Cut(noted, "</pre>")
	var seen struct {
		Titles, Network, Plots, Cells, Spills []string
		Fonts, Intruders                      int
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(noted)), &seen); err != nil {
		t.Fatalf("%v in %q", err, noted)
	}
	if !slices.Equal(seen.Titles, []string{pageTitle, pageTitle}) || seen.Intruders > 0 {
		t.Errorf("the name did not stay text: %q, and %d elements", seen.Titles, seen.Intruders)
	}
	if seen.Fonts != 1 || len(seen.Spills) > 0 {
		t.Errorf("%d fonts loaded, and %q is outside its frame", seen.Fonts, seen.Spills)
	}
	for _, c := range []struct{ shown, want []string }{
		{seen.Network, []string{"video", "load 0.7 to 0.9", "edge", "capacity 6", "core", "0.75", "0.25"}},
		{seen.Plots, []string{"loss ratio", "load of video", "P(content > x)", "simulation, 95% interval", "exact"}},
		{seen.Cells, []string{"0.7", "queue.edge", "agrees"}},
	} {
		for _, text := range c.want {
			if !slices.Contains(c.shown, text) {
				t.Errorf("%q is not among %q", text, c.shown)
			}
		}
	}
	for path := range strays.Range {
		t.Errorf("the page asked for %v", path)
	}
	for _, reference := range []string{"https:", `="http://`, "url(http", "@import"} {
		if strings.Contains(strings.ReplaceAll(pages["/page"], `xmlns="http://www.w3.org/2000/svg"`, ""), reference) {
			t.Errorf("the page holds %s", reference)
		}
	}
}
