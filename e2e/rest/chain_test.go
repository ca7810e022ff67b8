package rest_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/adaptertest"
	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/scim"
)

const patching = "users.update = \"PATCH /Users/{id}\"\ngroups.update = \"PATCH /Groups/{id}\"\n"

// startInner runs a gateway in front of OpenLDAP.
func startInner(t *testing.T) (*harness.Gateway, directory.Directory) {
	t.Helper()
	dir := harness.Stock(t).Fresh(t)
	return harness.Start(t, harness.LDAPTenant("inner", dir, "")+"write_passwords = true\n"), dir
}

func outerTenant(origin, keys string) string {
	return harness.Tenant("outer", "") +
		fmt.Sprintf("[tenants.outer.rest]\npreset = \"scim\"\nbase_url = \"%s/scim/v2\"\ntoken = %q\nwrite_passwords = true\n%s", origin, harness.Token("inner"), keys)
}

var nameFilter = regexp.MustCompile(`^((userName|displayName) eq "[^"]*")?$`)

// plainly serves the least of SCIM from a gateway: no PATCH, `eq` on names alone, and two resources a page.
func plainly(t *testing.T, gateway *harness.Gateway) string {
	t.Helper()
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: gateway.Address})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query(); {
		case r.Method == http.MethodPatch || query.Has("sortBy"):
			w.WriteHeader(http.StatusNotImplemented)
		case !nameFilter.MatchString(query.Get("filter")):
			answering(400, `{"scimType": "invalidFilter"}`)(w, r)
		default:
			query.Set("count", "2")
			r.URL.RawQuery = query.Encode()
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestOneGatewayProvisionsThroughAnother(t *testing.T) {
	t.Run("only eq and PUT", func(t *testing.T) {
		inner, dir := startInner(t)
		provision(t, harness.Start(t, outerTenant(plainly(t, inner), "")).Tenant("outer"), dir)
	})
	t.Run("PATCH", func(t *testing.T) {
		inner, dir := startInner(t)
		provision(t, harness.Start(t, outerTenant("http://"+inner.Address, patching)).Tenant("outer"), dir)
	})
}

func provision(t *testing.T, outer harness.Client, dir directory.Directory) {
	t.Helper()
	const password = "correct horse 7"
	ids := map[string]string{}
	for _, name := range []string{"ada", "bob", "cy"} {
		ids[name] = outer.Post("/Users", `{"userName": %s, "externalId": %s, "password": %s, "name": {"givenName": "G", "familyName": "F"},
			"emails": [{"type": "work", "value": %s, "primary": true}]}`, name, "x-"+name, password, name+"@example.test").Is(201).ID()
	}
	ada, entry := "/Users/"+ids["ada"], func() *directory.Entry { return dir.Find(t, "(uid=ada)") }
	if entry().Get("mail") != "ada@example.test" || !dir.CanBind(t, entry().DN, password) {
		t.Fatalf("the directory has %v, want ada with her address and password", entry())
	}
	outer.Post("/Users", `{"userName": "ADA"}`).Is(409).Has("scimType", "uniqueness")
	outer.Find("/Users", `userName eq "ADA"`).Is(200).Has("Resources.*.id", ids["ada"])
	outer.Find("/Users", `externalId eq "x-cy"`).Is(200).Has("Resources.*.id", ids["cy"])
	outer.Find("/Users", `emails.value sw "B"`).Is(200).Has("Resources.*.id", ids["bob"])
	outer.Get("/Users?sortBy=userName&startIndex=3").Is(200).Has("totalResults", "3").Has("Resources.*.userName", "cy")

	outer.Patch(ada, `{"op": "Replace", "value": {"title": "Analyst", "active": "False", "manager": %s}}, {"op": "remove", "path": "name.givenName"}`, ids["bob"]).
		Is(200).Has("active", "false")
	if e := entry(); e.Get("title") != "Analyst" || e.Get("givenName") != "" || e.Get("manager") != dir.Find(t, "(uid=bob)").DN || dir.CanBind(t, e.DN, password) {
		t.Fatalf("the directory has %v, want ada changed and unable to bind", e)
	}
	outer.Patch(ada, `{"op": "replace", "path": "active", "value": true}`).Is(200)
	if !dir.CanBind(t, entry().DN, password) {
		t.Fatal("ada cannot bind with her old password")
	}

	group := "/Groups/" + outer.Post("/Groups", `{"displayName": "red", "members": [{"value": %s}, {"value": %s}]}`, ids["ada"], ids["bob"]).Is(201).ID()
	outer.Patch(group, `{"op": "add", "path": "members", "value": [{"value": %s}]}, {"op": "remove", "path": "members", "value": [{"value": %s}]}`, ids["cy"], ids["bob"]).Is(204)
	outer.Get(ada).Is(200).Has("groups.*.display", "red")
	outer.Delete(ada).Is(204)
	outer.Get(ada).Is(404)
	if members := dir.Find(t, "(cn=red)").All("member"); !slices.Equal(members, []string{dir.Find(t, "(uid=cy)").DN}) {
		t.Errorf("the group has %q, want cy alone", members)
	}
}

// withoutUnheld drops from the preset what the inner gateway's schemas lack.
func withoutUnheld(inner harness.Client) string {
	var keys strings.Builder
	standard := scim.Standard(scim.User)
	for _, schema := range slices.Concat([]*scim.Schema{standard.Core}, standard.Extensions) {
		held := inner.Get("/Schemas/" + schema.URN).Is(200)
		for _, attribute := range schema.Attributes {
			at := slices.Index(held.Texts("attributes.*.name"), attribute.Name)
			if at < 0 && attribute.Name != "externalId" {
				fmt.Fprintf(&keys, "users.attributes.%s = { drop = true }\n", attribute.Name)
			}
			for _, sub := range attribute.SubAttributes {
				isLink := attribute.Name == "groups" || attribute.Name == "manager"
				if at >= 0 && !isLink && !slices.Contains(held.Texts(fmt.Sprintf("attributes.%d.subAttributes.*.name", at)), sub.Name) {
					fmt.Fprintf(&keys, "users.attributes.\"%s.%s\" = { drop = true }\n", attribute.Name, sub.Name)
				}
			}
		}
	}
	return keys.String()
}

func TestBehaviourOfTheSCIMPreset(t *testing.T) {
	inner, _ := startInner(t)
	for name, keys := range map[string]string{"PUT": "", "PATCH": patching} {
		t.Run(name, func(t *testing.T) {
			loaded, err := config.Parse("outer.toml", outerTenant("http://"+inner.Address, keys+withoutUnheld(inner.Tenant("inner"))))
			if err != nil {
				t.Fatal(err)
			}
			servers, err := loaded.Tenants["outer"].Servers()
			if err != nil {
				t.Fatal(err)
			}
			defer servers[0].Backend.(io.Closer).Close()
			adaptertest.Run(t, func(*testing.T) adapters.Backend { return servers[0].Backend })
		})
	}
}
