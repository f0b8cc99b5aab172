package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestHeadlessServiceIgnoresTheServiceSettings(t *testing.T) {
	g := NewWithT(t)
	cache := cacheWith(t, "{service: {type: LoadBalancer, annotations: {a: b}}}")

	service := HeadlessService(cache)

	g.Expect(service.Name).To(Equal("demo-pods"))
	g.Expect(service.Annotations).To(BeEmpty())
	g.Expect(service.Spec).To(And(HaveField("ClusterIP", "None"), HaveField("Type", BeEmpty())))
}
