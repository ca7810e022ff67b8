package e2e_test

import (
	"context"
	"flag"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

var screenshot = flag.String("screenshot", "", "save the status page as this PNG file, and beside it in dark colours")

// page is a tab of a headless Chromium.
type page struct {
	ctx context.Context
	t   *testing.T
}

func openPage(t *testing.T, address string) page {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testserver.Program(t, "chromium", "chromium")),
		chromedp.NoSandbox, // It cannot have one as root.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, cancelTimeout := context.WithTimeout(context.WithoutCancel(t.Context()), 2*testserver.Patience)
	ctx, cancelBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, cancelTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { cancelTab(); cancelBrowser(); cancelTimeout() })
	p := page{ctx, t}
	p.do(chromedp.EmulateViewport(1360, 930), chromedp.Navigate("http://"+address+"/"))
	return p
}

func (p page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	testserver.Must(p.t, chromedp.Do(p.ctx, steps...), "drive the browser")
}

func (p page) evaluate(expression string) []string {
	p.t.Helper()
	values, err := chromedp.Run(p.ctx, chromedp.Evaluate[[]string](expression))
	testserver.Must(p.t, err, expression)
	return values
}

// visible returns the text of each element that matches and can be seen.
func (p page) visible(selector string) []string {
	p.t.Helper()
	return p.evaluate(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText)`, selector))
}

func (p page) await(selector, text string) {
	p.t.Helper()
	testserver.Await(p.t, fmt.Sprintf("%q in %s", text, selector), func() error {
		if seen := strings.Join(p.visible(selector), "\n"); !strings.Contains(seen, text) {
			return fmt.Errorf("it shows %q", seen)
		}
		return nil
	})
}

// colours sets the preferred colour scheme, and returns the background that results.
func (p page) colours(scheme, file string) string {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	testserver.Must(p.t, err, "choose "+scheme)
	if *screenshot != "" {
		image, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
		testserver.Must(p.t, err, "take a screenshot")
		testserver.Must(p.t, os.WriteFile(file, image, 0o644), "save the screenshot")
	}
	return p.evaluate(`[getComputedStyle(document.body).backgroundColor]`)[0]
}

// busyGateway has many tenants, of which three are in trouble.
func busyGateway(t *testing.T) *harness.Gateway {
	dir := harness.Stock(t).Fresh(t)
	dead, breaker := "ldap://"+testserver.FreeAddr(t), `breaker = { failures = 2, open_for = "1h" }`
	config := harness.Tenant("westwind", breaker) + harness.LDAP("westwind", "openldap", dir, dead) +
		harness.Tenant("tailspin", `breaker = { failures = 1, open_for = "1h" }`) + harness.LDAP("tailspin", "openldap", dir, dead, dir.URL) +
		harness.LDAPTenant("seaside", dir, `rate_limit = { per_second = 0.001, burst = 20 }`) +
		harness.LDAPTenant("acme", dir, `rate_limit = { per_second = 100, burst = 200 }`)
	for i := range 200 {
		config += harness.LDAPTenant(fmt.Sprintf("school-%03d", i), dir, "")
	}
	gateway := harness.Start(t, config)
	for tenant, requests := range map[string]int{"westwind": 3, "tailspin": 9, "seaside": 21, "acme": 30, "school-000": 4} {
		for range requests {
			gateway.Tenant(tenant).Get("/Users")
		}
	}
	gateway.Tenant("tailspin").Post("/Users", `{"userName": "ada"}`).Is(201)
	gateway.Tenant("tailspin").Post("/Users", `{"userName": "Ada"}`).Is(409)
	return gateway
}

func TestTheStatusPageInABrowser(t *testing.T) {
	gateway := busyGateway(t)
	p := openPage(t, gateway.AdminAddress)

	if names := p.visible(".name"); len(names) != 204 || !slices.Equal(names[:4], []string{"westwind", "tailspin", "seaside", "acme"}) {
		t.Errorf("the tenants are %q", names)
	}
	p.await("#tenant-westwind .breaker", "open")
	p.await("#tenant-westwind table", "connection refused")
	p.await("#tenant-acme summary", "of 200 left")
	p.await("#tenant-acme summary", "0 busy")
	if light, dark := p.colours("light", *screenshot), p.colours("dark", strings.TrimSuffix(*screenshot, ".png")+"-dark.png"); light == dark {
		t.Errorf("the background is %s in both schemes", light)
	}

	// A refresh brings new failures, with the client's text as text, and keeps what the reader unfolded and typed.
	const markup = `<img src=x onerror="document.title='changed'"><b>bold`
	p.do(chromedp.Click(chromedp.CSS("#tenant-acme summary")), chromedp.SendKeys(chromedp.CSS("#filter"), "ACM"))
	gateway.Tenant("acme").With("X-Request-Id", "odd-request").Get("/Users/" + url.PathEscape(markup)).Is(404)
	p.await("#tenant-acme table", markup)
	p.await("#tenant-acme .id", "odd-request")
	if names := p.visible(".name"); !slices.Equal(names, []string{"acme"}) {
		t.Errorf("the filter leaves %q", names)
	}
	if got := p.evaluate(`[document.title, ...[...document.querySelectorAll("img, td b")].map(e => e.outerHTML)]`); !slices.Equal(got, []string{"scimgate status"}) {
		t.Errorf("the client's text became markup: %q", got)
	}
	for _, fetched := range p.evaluate(`performance.getEntriesByType("resource").map(e => e.name)`) {
		if !strings.HasPrefix(fetched, "http://"+gateway.AdminAddress+"/") {
			t.Errorf("the page fetched %s", fetched)
		}
	}

	gateway.Kill()
	p.await("#stale", "does not answer")
}
