package tenancy_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/postgres"
)

const (
	disable    = `{"op": "replace", "path": "active", "value": false}`
	enterprise = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
	searchAll  = `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:SearchRequest"]}`
	jwtSecret  = "the-secret-that-the-issuer-signs-with"
)

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func expectDetail(t *testing.T, response harness.Response, part string) {
	t.Helper()
	if detail := response.Text("detail"); !strings.Contains(detail, part) {
		t.Errorf("the detail %q lacks %q", detail, part)
	}
}

func expectRetryAfter(t *testing.T, response harness.Response, least, most int) {
	t.Helper()
	header := response.Header.Get("Retry-After")
	if seconds, _ := strconv.Atoi(header); seconds < least || seconds > most {
		t.Errorf("Retry-After is %q, want %d to %d", header, least, most)
	}
}

// versions returns the change number of every entry, so that any write shows.
func versions(t *testing.T, dir directory.Directory) map[string]string {
	all := map[string]string{}
	for _, entry := range dir.Search(t, "(objectClass=*)") {
		all[entry.DN] = entry.Get("entryCSN")
	}
	return all
}

func newUser(client harness.Client, name string) string {
	return client.Post("/Users", `{"userName": %s}`, name).Is(201).ID()
}

func userBody(name string) string {
	return harness.Format(`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": %s}`, name)
}

func groupBody(name string) string {
	return harness.Format(`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:Group"], "displayName": %s}`, name)
}

type call struct{ method, path, body string }

func bulkOf(calls ...call) string {
	var operations []string
	for i, c := range calls {
		operation := fmt.Sprintf(`{"bulkId": "op%d", "method": %q, "path": %q`, i, c.method, c.path)
		if c.body != "" {
			operation += `, "data": ` + c.body
		}
		operations = append(operations, operation+"}")
	}
	return `{"schemas": ["urn:ietf:params:scim:api:messages:2.0:BulkRequest"], "Operations": [` + strings.Join(operations, ",") + `]}`
}

// inBulk returns the statuses of calls sent as one Bulk request, lowest first.
func inBulk(client harness.Client, calls ...call) []string {
	return slices.Sorted(slices.Values(client.Post("/Bulk", bulkOf(calls...)).Is(200).Texts("Operations.*.status")))
}

// inParallel sends all calls at once, and counts the answers by status.
func inParallel(t *testing.T, client harness.Client, calls []call) map[int]int {
	var mu sync.Mutex
	var group sync.WaitGroup
	counts := map[int]int{}
	for _, c := range calls {
		group.Go(func() {
			response, err := client.Try(c.method, c.path, c.body)
			if err != nil {
				t.Error(err)
			}
			mu.Lock()
			defer mu.Unlock()
			counts[response.Status]++
		})
	}
	group.Wait()
	return counts
}

func withBearer(client harness.Client, token string) harness.Client {
	return client.With("Authorization", "Bearer "+token)
}

func withBasic(client harness.Client, username, password string) harness.Client {
	return client.With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(username+":"+password)))
}

// under returns a client whose URLs start with another path.
func under(client harness.Client, path string) harness.Client {
	parts := strings.SplitN(client.Base, "/", 4)
	client.Base = strings.Join(parts[:3], "/") + path
	return client
}

func askForToken(client harness.Client, id, secret string) harness.Response {
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {id}, "client_secret": {secret}}
	return under(client, "").With("Content-Type", "application/x-www-form-urlencoded").Do(http.MethodPost, "/oauth/token", form.Encode())
}

func accessToken(client harness.Client, id, secret string) string {
	return askForToken(client, id, secret).Is(200).Text("access_token")
}

// issuerKeys are the keys of a jwt table that accepts what signedJWT makes.
const issuerKeys = "issuer = 'idp'\naudience = 'scimgate'\nsecret = '" + jwtSecret + "'\n"

// signedJWT returns a token with valid claims, changed by pairs of name and value.
func signedJWT(t *testing.T, changes ...any) string {
	claims := jwt.MapClaims{"iss": "idp", "aud": "scimgate", "exp": time.Now().Add(time.Hour).Unix()}
	for pair := range slices.Chunk(changes, 2) {
		claims[pair[0].(string)] = pair[1]
	}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(jwtSecret))
	testserver.Must(t, err, "sign a JWT")
	return token
}

var sharedPostgres = testserver.Shared(postgres.Start)

func keyDatabase(t *testing.T) postgres.Database {
	schema, err := os.ReadFile("../../deploy/postgres/api_keys.sql")
	testserver.Must(t, err, "read the schema")
	database := sharedPostgres(t).Fresh(t)
	database.Exec(t, string(schema))
	return database
}
