/** A horizontal bar, with an optional band to aim for. A value that is not known leaves it empty. */
interface Props {
  value: number | null;
  max: number;
  band?: [number, number];
}

export function Meter({ value, max, band }: Props) {
  const percent = (part: number) => `${Math.min(Math.max(part / max, 0), 1) * 100}%`;
  return (
    <div class={`meter ${band ? "tall" : ""}`} aria-hidden="true">
      <div class="fill" style={{ width: percent(value ?? 0) }} />
      {band && <div class="band" style={{ left: percent(band[0]), width: percent(band[1] - band[0]) }} />}
    </div>
  );
}
