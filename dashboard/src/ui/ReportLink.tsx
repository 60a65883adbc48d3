/** Opens a printable report in a tab of its own, so that this one goes on showing alarms and lasers. */
import { Icon } from "./Icon";

export function ReportLink({ of, id }: { of: "sessions" | "exams"; id: number }) {
  return (
    <a class="button" href={`/api/${of}/${id}/report`} target="_blank" rel="noopener">
      <Icon name="clipboard" />
      Report
    </a>
  );
}
