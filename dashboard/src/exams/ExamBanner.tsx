/** The way back to a running examination, on every other screen. */
import { href } from "../state/router";
import { Icon } from "../ui/Icon";
import { CuffNotice, cuffActionSoon, remainingOf } from "./Countdown";
import { isOnScreen, runningExams } from "./state";
import { joined } from "./wording";

export function ExamBanner() {
  const elsewhere = runningExams.value.filter((exam) => !isOnScreen(exam));
  // A ward's nights must not hide the one examination that has a cuff on.
  const exam =
    elsewhere.find(({ step }) => step && cuffActionSoon(step)) ??
    elsewhere.find(({ kind }) => kind !== "overnight_oximetry") ??
    elsewhere[0];
  if (!exam?.step) return null;
  const { number, count, instruction, duration_s } = exam.step;
  return (
    <div class="banner exam">
      <Icon name="clipboard" />
      <strong>{exam.title}</strong>
      <span class="grow prose">
        {joined(exam.subject ?? exam.device, `Step ${number} of ${count}`, instruction)}
      </span>
      <CuffNotice step={exam.step} />
      {duration_s !== null && <span class="elapsed">{remainingOf(exam.step)}</span>}
      {elsewhere.length > 1 && <a href={href("exams")}>{elsewhere.length - 1} more</a>}
      <a class="button" href={href("exams", exam.id)}>
        Open examination
      </a>
    </div>
  );
}
