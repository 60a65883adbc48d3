/** Troubles that concern every screen. */
import { connection, sentence } from "../api/client";
import { useQuery } from "../api/hooks";
import { Icon } from "../ui/Icon";

export function ConnectionBanner() {
  if (connection.value !== "lost") return null;
  return (
    <div class="banner bad" role="alert">
      <Icon name="plug" />
      <strong>No connection to the service</strong>
      <span>Nothing on this page is current. Trying again…</span>
    </div>
  );
}

export function StorageBanner() {
  const { data } = useQuery("storage.status", {}, ["storage"]);
  if (!data?.message) return null;
  return (
    <div class={`banner ${data.fault ? "bad" : "warn"}`} role="alert">
      <Icon name="warning" />
      <strong>{data.fault ? "Recordings cannot be saved" : "Check the disk"}</strong>
      <span>{sentence(data.message)}</span>
    </div>
  );
}
