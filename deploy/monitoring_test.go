package deploy_test

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

// expectedAlerts gives the tenant of each alert that [troubledGateway] sets off. No other may be pending.
var expectedAlerts = map[string]string{
	"ScimgateTenantUnavailable": "down", "ScimgateErrors": "down", "ScimgateServerFailing": "spare",
	"ScimgateLoginRefused": "locked", "ScimgateOperationsRefused": "lost",
	"ScimgateBrakeEngaged": "acme", "ScimgateRateLimited": "limited", "ScimgateSignInsThrottled": "(unknown)",
	"ScimgateReloadFailed": "", "ScimgateRedisUnavailable": "",
}

// troubledGateway has a tenant for each kind of trouble. Each call of visit sends them all a few requests.
func troubledGateway(t *testing.T) (gateway *harness.Gateway, visit func()) {
	dir, nowhere := harness.Stock(t).Fresh(t), "ldap://"+testserver.FreeAddr(t)
	locked, lost := dir, dir
	locked.BindPassword, lost.UsersDN = "wrong", "ou=nowhere,"+dir.BaseDN
	const touchy = "breaker = { failures = 1, open_for = '1h' }"
	gateway = harness.Start(t, "failed_sign_ins = { per_second = 0.001, burst = 1 }\n"+
		"[redis]\nurl = 'redis://"+testserver.FreeAddr(t)+"'\n"+
		harness.LDAPTenant("acme", dir, "brake = { max = 1, window = '1h' }")+
		harness.LDAPTenant("limited", dir, "rate_limit = { per_second = 0.001, burst = 1 }")+
		harness.LDAPTenant("locked", locked, "")+harness.LDAPTenant("lost", lost, "")+
		harness.Tenant("down", touchy)+harness.LDAP("down", "openldap", dir, nowhere)+
		harness.Tenant("spare", touchy)+harness.LDAP("spare", "openldap", dir, nowhere, dir.URL))
	if gateway.Reload("not TOML") {
		t.Fatal("a broken file was taken")
	}
	return gateway, func() {
		acme := gateway.Tenant("acme")
		acme.Delete("/Users/" + acme.Post("/Users", `{"userName": %s, "nickName": "unmapped"}`, rand.Text()).Is(201).ID())
		acme.Post("/Bulk", `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:BulkRequest"], "Operations": [{"method": "POST", "path": "/Groups",
			"bulkId": "g", "data": {"schemas": ["urn:ietf:params:scim:schemas:core:2.0:Group"], "displayName": %s}}]}`, rand.Text()).Is(200)
		for _, tenant := range []string{"limited", "locked", "lost", "down", "spare", "stranger"} {
			gateway.Tenant(tenant).Get("/Users")
		}
	}
}

func TestPrometheusEvaluatesTheAlertsAndTheDashboard(t *testing.T) {
	read(t, "prometheus/alerts.yml")
	gateway, visit := troubledGateway(t)
	p := startPrometheus(t, gateway)

	var rules []rule
	testserver.Await(t, "the alerts", func() (err error) {
		visit()
		if rules, err = p.rules(); err != nil {
			return err
		}
		return expectAlerts(rules)
	})
	for _, r := range rules {
		t.Run(r.Name, func(t *testing.T) {
			p.expectRealNames(t, r.Query)
			for _, alert := range r.Alerts {
				expectLabels(t, alert.Labels, captured(`\$labels\.(\w+)`, fmt.Sprint(r.Annotations)))
			}
		})
	}
	for _, q := range dashboardQueries(t) {
		t.Run(q.Expr, func(t *testing.T) {
			p.expectRealNames(t, q.Expr)
			found, err := p.query(q.Expr)
			if err != nil || len(found) == 0 {
				t.Fatalf("no data: %v", err)
			}
			expectLabels(t, found[0], captured(`{{(\w+)}}`, q.LegendFormat))
		})
	}
}

func expectAlerts(rules []rule) (err error) {
	seen := 0
	for _, r := range rules {
		tenant, isExpected := expectedAlerts[r.Name]
		isPending := slices.ContainsFunc(r.Alerts, func(a struct{ Labels labels }) bool { return !isExpected || a.Labels["tenant"] == tenant })
		// A loaded machine can set these two off.
		mayVary := r.Name == "ScimgateSlow" || r.Name == "ScimgateDown"
		if r.Health != "ok" || isPending != isExpected && !mayVary {
			err = errors.Join(err, fmt.Errorf("%s is %s, with %v", r.Name, r.Health, r.Alerts))
		}
		if isExpected {
			seen++
		}
	}
	if seen != len(expectedAlerts) {
		return fmt.Errorf("%d of %d rules are loaded", seen, len(expectedAlerts))
	}
	return err
}

// expectRealNames fails for a selector that matches nothing, or a label that none of the query's series has.
func (p prometheus) expectRealNames(t *testing.T, expr string) {
	t.Helper()
	selectors := captured(`\b((?:scimgate_\w+|up)(?:{[^}]*})?)`, expr)
	if len(selectors) == 0 {
		t.Fatal("no selector")
	}
	for _, selector := range selectors {
		found, err := p.query("last_over_time(" + selector + "[5m])")
		if err != nil || len(found) == 0 {
			t.Fatalf("nothing matches %s: %v", selector, err)
		}
		expectLabels(t, found[0], captured(`(\w+)(?:=|!=|=~|!~)"`, selector))
		for _, list := range captured(`\b(?:by|on) \(([^)]*)\)`, expr) {
			expectLabels(t, found[0], strings.Split(list, ", "))
		}
	}
}

func expectLabels(t *testing.T, series labels, names []string) {
	t.Helper()
	for _, name := range names {
		if series[name] == "" {
			t.Errorf("%v has no label %s", series, name)
		}
	}
}

type target struct{ Expr, LegendFormat string }

// dashboardQueries fills in the variables as Grafana would, with all tenants chosen.
func dashboardQueries(t *testing.T) (queries []target) {
	var dashboard struct{ Panels []struct{ Targets []target } }
	text := read(t, "grafana/scimgate.json")
	testserver.Must(t, json.Unmarshal([]byte(text), &dashboard), "parse the dashboard")
	variables := strings.NewReplacer("$tenant", ".+", "$__rate_interval", "5m", "$__range", "1h")
	for _, panel := range dashboard.Panels {
		for _, q := range panel.Targets {
			queries = append(queries, target{variables.Replace(q.Expr), q.LegendFormat})
		}
	}
	if len(queries) == 0 {
		t.Fatal("no queries")
	}
	for _, arguments := range captured(`label_values\(([^)]*)\)`, text) {
		metric, label, _ := strings.Cut(arguments, ", ")
		queries = append(queries, target{metric, "{{" + label + "}}"})
	}
	return queries
}
