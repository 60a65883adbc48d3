/** The lab's protocols, and how one is offered beside the built-in examinations. */
import { useQuery } from "../api/hooks";
import type { ExamKind, Protocol } from "../api/types";
import { deviceAbilities } from "../state/devices";
import { counted } from "../ui/format";

/** A built-in kind, or a protocol in the same shape. */
export type Offer = ExamKind & { protocol?: Protocol };

export function useProtocols() {
  const query = useQuery("protocol.list", {}, ["protocols"], deviceAbilities());
  const offers = (query.data?.protocols ?? []).map((protocol): Offer => ({
    protocol,
    name: "protocol",
    title: protocol.title,
    summary: protocol.summary ?? "",
    site: protocol.site ?? "",
    devices: protocol.devices,
    max_devices: query.data?.max_devices ?? 1,
    driver: null,
    method_version: 1,
    has_parts: false,
    shortened: false,
    params: [],
    subject_params: [],
    inputs: ["signal"],
    input_labels: { signal: "Signal" },
    replaceable_input: null,
  }));
  return { ...query, offers };
}

/** Tells a protocol from a built-in kind of the same name. */
export const keyOf = ({ name, protocol }: Offer) => (protocol ? `protocol:${protocol.name}` : name);

/** As `45 s`, `5 min` or `1 min 30 s`. */
export function lengthText(seconds: number): string {
  const [minutes, rest] = [Math.floor(seconds / 60), Number((seconds % 60).toFixed(1))];
  return [minutes && `${minutes} min`, (rest || !minutes) && `${rest} s`].filter(Boolean).join(" ");
}

/** As `6 steps, 5 min 30 s`. */
export const extentOf = ({ step_count, duration_s }: Protocol) =>
  `${counted(step_count, "step")}${duration_s ? `, ${lengthText(duration_s)}` : ""}`;
