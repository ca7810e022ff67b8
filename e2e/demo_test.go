package e2e_test

import (
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

func TestTheDemosCurlLinesWorkAsPasted(t *testing.T) {
	testserver.Program(t, "curl", "curl")
	const token = `it's-$HOME-"odd"\`
	demo := harness.StartDemo(t, "--token", token)

	var answers []harness.JSON
	for _, line := range regexp.MustCompile(`(?m)^curl .*`).FindAllString(demo.Log(), -1) {
		answers = append(answers, harness.ParseJSON(t, testserver.Command{Path: "sh", Args: []string{"-c", line}, Env: []string{"no_proxy=*"}}.Run(t)))
	}
	if len(answers) != 6 {
		t.Fatalf("the demo printed %d curl lines", len(answers))
	}
	rohan := answers[0].Has("Resources.*.displayName", "Rohan Mehta").Text("Resources.0.id")
	answers[1].Has("userName", "nwanjiru")
	expectContains(t, answers[2].Has("displayName", "Sales").Text("members.*.value"), rohan)
	answers[3].Has("id", rohan).Has("active", "false")
	if active := answers[4].Texts("Resources.*.userName"); slices.Contains(active, "rmehta") || !slices.Contains(active, "nwanjiru") {
		t.Errorf("the active users are %q", active)
	}
	answers[5].Has("totalResults", "3")

	demo.Client(token).Get("/Users").Is(200).Has("totalResults", "7")
	demo.Signal(syscall.SIGINT)
	if code := demo.Wait(); code != 0 {
		t.Errorf("the demo exits with %d", code)
	}
}

func TestTheDemoPrintsAFreshTokenAndItsURL(t *testing.T) {
	demo := harness.StartDemo(t)
	printed := func(label string) string {
		_, rest, _ := strings.Cut(demo.Log(), label)
		return strings.Fields(rest)[0]
	}
	harness.NewClient(t, printed("SCIM URL")).With("Authorization", "Bearer "+printed("Token")).Get("/Groups").Is(200).Has("totalResults", "4")
	expectContains(t, harness.NewClient(t, printed("Status page")).Get("").Is(200).Body, "acme", "globex")
}
