// The model that a tool fits to a formula when the user names no other.
export { coxph as defaultFit } from "../../models/coxph/coxph.ts";
