package statuspage_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	. "github.com/onsi/gomega"
)

// patience allows for a loaded machine.
const patience = 2 * time.Minute

// startBrowser returns the context of a Chromium that can reach nothing but loopback.
func startBrowser(t *testing.T) context.Context {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if found, err := exec.LookPath(name); err == nil && path == "" {
			path = found
		}
	}
	if path == "" {
		t.Skip("needs chromium or google-chrome on PATH; `make test` installs it for root on Debian")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it will not start as root otherwise
	}
	allocator, stopAllocator := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stopAllocator)
	browser, stop := chromedp.NewContext(allocator)
	t.Cleanup(stop)
	if err := chromedp.Do(browser); err != nil && strings.Contains(err.Error(), "sandbox") {
		t.Skipf("Chromium cannot make its sandbox here: %v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	return browser
}

// A tab fails its test if the page throws, or breaks its own policy.
type tab struct {
	*WithT
	t   *testing.T
	ctx context.Context
}

func openTab(browser context.Context, t *testing.T, url string) tab {
	ctx, closeTab := chromedp.NewContext(browser)
	p := tab{NewWithT(t), t, ctx}
	p.do()
	var listening sync.WaitGroup
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range messages {
			// The 401 before signing in, and a server that the test has stopped, are logged as failures to load.
			isFault := message.Type == chromedp.ConsoleError || message.Type == chromedp.ConsoleException
			if err == nil && isFault && !strings.HasPrefix(message.Text, "Failed to load resource") {
				t.Errorf("the console says: %s", message.Text)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		listening.Wait()
	})
	p.do(chromedp.Navigate(url))
	return p
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	p.Expect(chromedp.Do(p.ctx, steps...)).To(Succeed())
}

func evaluate[T any](p tab, expression string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](expression))
	p.Expect(err).NotTo(HaveOccurred())
	return value
}

// text is what a reader sees of an element, on one line.
func (p tab) text(selector string) AsyncAssertion {
	script := fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join(" ").replace(/\s+/g, " ")`, selector)
	return p.Eventually(func() string { return evaluate[string](p, script) }, patience, 100*time.Millisecond).WithOffset(1)
}

func (p tab) fill(selector, text string) {
	p.t.Helper()
	evaluate[bool](p, fmt.Sprintf(`document.querySelector(%q).select(), true`, selector))
	p.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// checkLooks tries each size and colour scheme. `go test -artifacts` keeps the screenshots.
func (p tab) checkLooks(name string) {
	backgrounds := map[string]bool{}
	for _, scheme := range []string{"light", "dark"} {
		media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
		p.Expect(chromedp.Call(p.ctx, emulation.SetEmulatedMedia, media)).Error().NotTo(HaveOccurred())
		for _, width := range []int64{360, 1280} {
			p.do(chromedp.EmulateViewport(width, 700))
			p.Expect(evaluate[int64](p, "document.documentElement.scrollWidth")).To(BeNumerically("<=", width), "the page scrolls sideways")
			picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
			p.Expect(err).NotTo(HaveOccurred())
			p.Expect(os.WriteFile(filepath.Join(p.t.ArtifactDir(), fmt.Sprintf("%s-%s-%d.png", name, scheme, width)), picture, 0o600)).To(Succeed())
		}
		backgrounds[evaluate[string](p, "getComputedStyle(document.body).backgroundColor")] = true
	}
	p.Expect(backgrounds).To(HaveLen(2))
}
