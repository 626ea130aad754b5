// What a mission asks the operator.

import { byId, fill, make, write } from "./dom.js";

export function drawQuestion({ question, lists, link }, feed, orders) {
  const open = Boolean(question?.id && link?.connected);
  byId("question").hidden = !open;
  if (!open) return fill(byId("choices"), null, () => []);
  write(byId("question-text"), question.text);
  const photo = lists.photo.filter(({ name }) => name === question.photo).pop();
  byId("question-link").hidden = !photo;
  if (photo && byId("question-photo").getAttribute("src") !== photo.url) {
    byId("question-link").href = byId("question-photo").src = photo.url;
  }
  // By content, so that a half-typed answer outlasts a reconnection.
  fill(byId("choices"), JSON.stringify([question.id, question.text, question.choices]), () => {
    write(byId("answered"), "");
    byId("question").scrollIntoView({ block: "nearest" });
    if (question.choices.length) return question.choices.map((value) => make("button", { value }, value));
    const input = make("input", { id: "answer-text", maxLength: 1000, required: true, ariaLabel: "Answer" });
    return [input, make("button", { className: "go" }, "Send")];
  });
  for (const control of byId("choices").children) control.disabled = !feed.mayCommand;
  byId("answer").onsubmit = async (event) => {
    event.preventDefault();
    const text = (byId("answer-text") ?? event.submitter).value;
    const sent = await orders.send("answer", { id: question.id, text }, "The answer");
    if (sent) write(byId("answered"), `Answered: ${text}`);
  };
}
