package check

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/direct"
	"github.com/scimgate/scimgate/scim"
)

// answer has the members of a user, a list and an error that a round trip looks at.
type answer struct {
	ID        string
	Active    *bool
	Resources []answer
	Detail    string
}

// trip takes a temporary user through the gateway, as an identity provider would.
type trip struct {
	client   *direct.Client
	users    adapters.Collection
	name, id string
}

func (t *tenant) roundTrip(ctx context.Context, backend adapters.Description) []checkup.Finding {
	i := slices.IndexFunc(backend.Collections, func(c adapters.Collection) bool {
		return c.Type.Kind == scim.User && !slices.Contains(c.Unsupported, adapters.OpCreate) && !slices.Contains(c.Unsupported, adapters.OpDelete)
	})
	if i < 0 {
		return []checkup.Finding{{Severity: checkup.Warning, Message: "writing was not tried, because the backend cannot both create and delete users"}}
	}
	client, err := direct.Open(t.config, t.name)
	if err != nil {
		return []checkup.Finding{{Severity: checkup.Error, Message: err.Error()}}
	}
	defer client.Close()
	return (&trip{client: client, users: backend.Collections[i], name: unusedName()}).run(ctx)
}

// run is not stopped by an interrupt, which would leave the user behind. The tenant's timeout bounds each step.
func (t *trip) run(ctx context.Context) []checkup.Finding {
	ctx = context.WithoutCancel(ctx)
	if err := t.create(ctx); err != nil {
		return []checkup.Finding{t.finding("created", err, "If a right is lacking, grant it to the gateway's account. If the user exists all the same, delete it by hand.")}
	}
	findings := []checkup.Finding{t.finding("created", nil, ""), t.finding("found by its userName", t.find(ctx), "")}
	if t.maps("active") && !slices.Contains(t.users.Unsupported, adapters.OpUpdate) {
		findings = append(findings, t.finding("disabled", t.disable(ctx), ""))
	}
	_, err := t.send(ctx, http.MethodDelete, "/Users/"+url.PathEscape(t.id), "")
	return append(findings, t.finding("deleted", err, "Delete it by hand."))
}

func (t *trip) finding(done string, err error, fix string) checkup.Finding {
	if err != nil {
		message := fmt.Sprintf("the temporary user %s could not be %s: %v", t.name, done, err)
		return checkup.Finding{Severity: checkup.Error, Message: message, Fix: fix}
	}
	return checkup.Finding{Severity: checkup.OK, Message: fmt.Sprintf("the temporary user %s was %s", t.name, done)}
}

func (t *trip) create(ctx context.Context) error {
	members := []string{`"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"]`, `"userName": "NAME"`}
	for path, member := range map[string]string{
		"displayName":     `"displayName": "NAME"`,
		"name.familyName": `"name": {"givenName": "Temporary", "familyName": "NAME"}`,
		"emails":          `"emails": [{"type": "work", "primary": true, "value": "NAME@example.invalid"}]`,
	} {
		if t.maps(path) {
			members = append(members, member)
		}
	}
	user, err := t.send(ctx, http.MethodPost, "/Users", strings.ReplaceAll("{"+strings.Join(members, ", ")+"}", "NAME", t.name))
	t.id = user.ID
	return err
}

func (t *trip) find(ctx context.Context) error {
	list, err := t.send(ctx, http.MethodGet, "/Users?filter="+url.QueryEscape(`userName eq "`+t.name+`"`), "")
	if err == nil && (len(list.Resources) != 1 || list.Resources[0].ID != t.id) {
		err = fmt.Errorf("the search gives %d users, so clients would create duplicates", len(list.Resources))
	}
	return err
}

func (t *trip) disable(ctx context.Context) error {
	const patch = `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": [{"op": "replace", "path": "active", "value": false}]}`
	path := "/Users/" + url.PathEscape(t.id)
	if _, err := t.send(ctx, http.MethodPatch, path, patch); err != nil {
		return err
	}
	user, err := t.send(ctx, http.MethodGet, path, "")
	if err == nil && (user.Active == nil || *user.Active) {
		err = errors.New("it does not read back as inactive")
	}
	return err
}

func (t *trip) maps(path string) bool {
	_, attribute := t.users.Type.Resolve(path)
	return attribute != nil
}

func (t *trip) send(ctx context.Context, method, target, body string) (got answer, err error) {
	response, err := t.client.Do(ctx, direct.Request{Method: method, Target: target, Body: []byte(body)})
	if err == nil && len(response.Body) > 0 {
		err = json.Unmarshal(response.Body, &got)
	}
	if err == nil && response.Status >= http.StatusBadRequest {
		err = fmt.Errorf("%d, %s", response.Status, cmp.Or(response.Cause, got.Detail))
	}
	return got, err
}
