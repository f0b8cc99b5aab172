package child

import (
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

const (
	dataDir    = "/data"
	configDir  = "/etc/proxycache/config"
	secretsDir = "/etc/proxycache/secrets"
)

// volumes returns the pod's volumes and mounts.
// Whole directories are mounted, because the kubelet never updates a file under subPath.
func (s podSettings) volumes() ([]corev1.Volume, []corev1.VolumeMount) {
	volumes := []corev1.Volume{
		{Name: "tmp", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}},
		{Name: "config", VolumeSource: corev1.VolumeSource{ConfigMap: &corev1.ConfigMapVolumeSource{
			LocalObjectReference: corev1.LocalObjectReference{Name: configMapName(s.Name)},
		}}},
	}
	mounts := []corev1.VolumeMount{{Name: "tmp", MountPath: "/tmp"}, {Name: "config", MountPath: configDir, ReadOnly: true}}

	for _, secret := range s.secretVolumes() {
		volumes = append(volumes, secret)
		mounts = append(mounts, corev1.VolumeMount{Name: secret.Name, MountPath: path.Join(secretsDir, secret.Secret.SecretName), ReadOnly: true})
	}
	for _, tier := range s.Tiers {
		if tier != "l1" {
			// The StatefulSet puts each pod's own claim in this volume's place. A PodTemplate is not valid without it.
			claim := &corev1.PersistentVolumeClaimVolumeSource{ClaimName: tier}
			volumes = append(volumes, corev1.Volume{Name: tier, VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: claim}})
			mounts = append(mounts, corev1.VolumeMount{Name: tier, MountPath: path.Join(dataDir, tier)})
		}
	}
	return volumes, mounts
}

// secretVolumes has one volume for each Secret, however many purposes it serves.
func (s podSettings) secretVolumes() []corev1.Volume {
	var volumes []corev1.Volume
	add := func(purpose, name string, optional bool) {
		if name == "" || slices.ContainsFunc(volumes, func(v corev1.Volume) bool { return v.Secret.SecretName == name }) {
			return
		}
		source := &corev1.SecretVolumeSource{SecretName: name, Optional: &optional}
		volumes = append(volumes, corev1.Volume{Name: purpose, VolumeSource: corev1.VolumeSource{Secret: source}})
	}
	add("key", string(s.Key.Name), false)
	add("client-token", Client.SecretName(s.Name), false)
	add("admin-token", Admin.SecretName(s.Name), false)
	add("tls", string(s.TLSSecret), false)
	add("postgres", string(s.PostgresSecret), false)
	// A cache with data can start without either of these.
	add("backup", string(s.BackupSecret), true)
	add("restore", string(s.RestoreSecret), true)
	return volumes
}
