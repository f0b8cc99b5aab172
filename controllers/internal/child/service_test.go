package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestServiceLeavesTheAddressFamilyToTheCluster(t *testing.T) {
	service := Service(cacheWith(t, "{service: {type: LoadBalancer, annotations: {a: b}}}"))

	g := NewWithT(t)
	g.Expect(service.Annotations).To(Equal(map[string]string{"a": "b"}))
	g.Expect(asYAML(t, service.Spec)).To(MatchYAML(`
type: LoadBalancer
selector: {app.kubernetes.io/name: proxycache, app.kubernetes.io/instance: demo}
ports: [{name: http, port: 8080, targetPort: http, protocol: TCP, appProtocol: http}]
`))
}

func TestEndpointNamesNoClusterDomain(t *testing.T) {
	g := NewWithT(t)
	g.Expect(Endpoint(cacheWith(t, "{}"))).To(Equal("http://demo.team.svc:8080"))
	g.Expect(Endpoint(cacheWith(t, "{tls: {secretName: tls}}"))).To(Equal("https://demo.team.svc:8080"))
}
