package rest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// complaints returns the findings that are not OK, as "severity key".
func (g gate) complaints() []string {
	g.t.Helper()
	var complaints []string
	for _, finding := range g.Backend.(checkup.Checker).Check(g.ctx) {
		if finding.Severity == checkup.OK {
			continue
		}
		if finding.Message == "" || finding.Fix == "" {
			g.t.Errorf("%+v lacks a message or a fix", finding)
		}
		complaints = append(complaints, fmt.Sprintf("%s %s", finding.Severity, finding.Key))
	}
	return complaints
}

func startStaffed(t *testing.T, h habits) *legacy {
	t.Helper()
	api := startLegacy(t, h)
	for _, login := range []string{"ann", "bob", "cy"} {
		api.add("people", object{
			"login": login, "source": "x-" + login, "name": object{"first": "A", "last": "B"},
			"job": "Cook", "mails": []any{}, "boss": nil, "enabled": true,
		})
	}
	api.add("teams", object{"title": "red", "source": "x", "who": []any{}})
	return api
}

func TestCheckNamesTheKeyAtFault(t *testing.T) {
	api := startStaffed(t, habits{paging: "cursor", textIDs: true})
	inherent := []string{"warning users.filters.userName", "warning groups.filters.displayName"}
	wantList(t, open(t, api.config()).complaints(), inherent...)

	for _, test := range []struct{ right, wrong, want string }{
		{api.URL, "http://" + testserver.FreeAddr(t), "error base_url"},
		{api.URL, strings.Replace(api.URL, "http", "https", 1), "error base_url"},
		{`list = "GET /people"`, `list = "GET /persons"`, "error users.list"},
		{`list_field = "result.items"`, `list_field = "items"`, "error users.list"},
		{`[users]`, "[users]\nid_field = \"key\"", "error users.list"},
		{`GET /people/{id}`, `GET /persons/{id}`, "error users.get"},
		{`item_field = "item"`, ``, "error users.get"},
		{`next_field = "next"`, `next_field = "more"`, "error paging"},
		{`param = "at"`, `param = "after"`, "error paging"},
		{`userName = "login"`, `userName = "user"`, "error users.attributes.userName"},
		{`title = "job"`, `title = "role"`, "warning users.attributes"},
		{`active = "enabled"`, ``, "warning users.attributes.active"},
		{`title = "job"` + "\nemails = \"mails[].address\"\nmanager = \"boss\"\n" + `active = "enabled"`, `active = "job"`, "warning users.attributes.active.values"},
		{`"source={value}"`, `"login={value}"`, "error users.filters.externalId"},
		{`"source={value}"`, `"origin={value}"`, "warning users.filters.externalId"},
		{`"login={value}"`, `{ query = "login={value}", ignores_case = true }`, "error users.filters.userName.ignores_case"},
		{`"login={value}"`, `"login={lower}"`, "warning users.filters.userName.ignores_case"},
		{`field = "who"`, `field = "members"`, "warning groups.members.field"},
		{`field = "who"`, `list = "GET /crews/{id}"`, "error groups.members"},
	} {
		if got := open(t, api.config(), test.right, test.wrong).complaints(); !slices.Contains(got, test.want) {
			t.Errorf("with %q: got %q, want %q among them", test.wrong, got, test.want)
		}
	}
	wantList(t, writesIn(api.takeCalls()))
}

func TestCheckNoticesSummariesAndNumberedGroups(t *testing.T) {
	got := open(t, startStaffed(t, habits{summaries: true}).config(), "summaries = true", "").complaints()
	for _, want := range []string{"error users.summaries", "warning groups.id_prefix"} {
		if !slices.Contains(got, want) {
			t.Errorf("got %q, want %q among them", got, want)
		}
	}
}

func TestCheckOfTheLogin(t *testing.T) {
	api, issuer := startStaffed(t, habits{}), startIssuer(t)
	api.on("", answering(401, ``))
	wantList(t, open(t, `token = "x"`+api.config()).complaints(), "error token")
	wantList(t, api.takeCalls(), "GET /people")
	wantList(t, open(t, "username = \"u\"\npassword = \"p\""+api.config()).complaints(), "error password")
	wantList(t, open(t, issuer.config()+api.config(), "s3cret", "wrong").complaints(), "error oauth.client_secret")
}

func TestCheckOfTheCertificate(t *testing.T) {
	api, ca := startStaffed(t, habits{}), testca.New(t)
	trust := fmt.Sprintf("ca_file = %q", ca.File)
	for want, config := range map[string]string{
		"ca_file to a PEM":     serveTLS(t, api, ca.Server(t).ServerConfig()),
		"Renew the server's":   trust + serveTLS(t, api, ca.Expired(t).ServerConfig()),
		"tls_server_name":      trust + serveTLS(t, api, ca.WrongHost(t).ServerConfig()),
		"is valid until":       trust + serveTLS(t, api, ca.Server(t).ServerConfig()),
		"insecure_skip_verify": "insecure_skip_verify = true" + serveTLS(t, api, ca.WrongHost(t).ServerConfig()),
	} {
		wantPart(t, fmt.Sprint(open(t, config).Backend.(checkup.Checker).Check(t.Context())), want)
	}
}
