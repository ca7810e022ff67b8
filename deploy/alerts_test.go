package deploy_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver"
)

// read also tells `go test` that its cached result depends on the file.
func read(t *testing.T, file string) string {
	t.Helper()
	content, err := os.ReadFile(file)
	testserver.Must(t, err, "read "+file)
	return string(content)
}

func run(t *testing.T, program, debianPackage string, args ...string) string {
	t.Helper()
	return testserver.Command{Path: testserver.Program(t, program, debianPackage), Args: args}.Run(t)
}

// captured lists the first group of each match.
func captured(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestAlertsPassTheirTests(t *testing.T) {
	run(t, "promtool", "prometheus", "check", "rules", "--lint-fatal", "prometheus/alerts.yml")
	run(t, "promtool", "prometheus", "test", "rules", "prometheus/alerts_test.yml")
}

func TestEveryAlertIsTestedAndDocumented(t *testing.T) {
	alerts := captured(`alert: (\w+)`, read(t, "prometheus/alerts.yml"))
	if len(alerts) == 0 {
		t.Fatal("no alerts")
	}
	for _, file := range []string{"prometheus/alerts_test.yml", "../docs/deployment.md"} {
		text := read(t, file)
		for _, alert := range alerts {
			if !strings.Contains(text, alert) {
				t.Errorf("%s lacks %s", file, alert)
			}
		}
	}
}
