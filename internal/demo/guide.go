package demo

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"text/template"

	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/direct"
)

//go:embed guide.txt
var guideText string

var guideTemplate = template.Must(template.New("").Funcs(template.FuncMap{"curl": curl}).Parse(guideText))

// guide is what the printed lines need, to work as they are pasted.
type guide struct {
	SCIM, Admin      string
	Token, RESTToken string
	UserID, GroupID  string
}

// findSamples looks up the ids that the directory gave to a user and a group.
func (g *guide) findSamples(ctx context.Context, c *config.Config) error {
	client, err := direct.Open(c, "acme")
	if err != nil {
		return err
	}
	defer client.Close()
	find := func(endpoint, filter string) (string, error) {
		response, err := client.Do(ctx, direct.Request{Method: http.MethodGet, Target: endpoint + "?filter=" + url.QueryEscape(filter)})
		var list struct{ Resources []struct{ ID string } }
		if err != nil || json.Unmarshal(response.Body, &list) != nil || len(list.Resources) == 0 {
			return "", errors.Join(err, fmt.Errorf("the sample directory has no %s: %s", filter, response.Cause))
		}
		return list.Resources[0].ID, nil
	}
	if g.UserID, err = find("/Users", `userName eq "rmehta"`); err != nil {
		return err
	}
	g.GroupID, err = find("/Groups", `displayName eq "Sales"`)
	return err
}

func (g guide) print(out io.Writer, gateway *app.App) {
	scim, admin := gateway.Addresses()
	g.SCIM, g.Admin = localURL(scim)+"/scim/v2", localURL(admin)
	_ = guideTemplate.Execute(out, g) // The demo is of use even if nobody reads this.
}

// localURL is how this machine reaches a listener, which may be on every interface.
func localURL(address string) string {
	host, port, _ := net.SplitHostPort(address)
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}

// curl starts a command line that sends the token.
func curl(token string) string {
	return `curl -sS -w '\n' -H 'Authorization: Bearer ` + strings.ReplaceAll(token, "'", `'\''`) + "'"
}
