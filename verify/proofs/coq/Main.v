(* That K29 and K29* exist, and the whole way from K29's rule to a stable batch predictor. *)
From Perfcal Require Export Classes Stability.

Lemma rule_exists {X} (S : list (Round X) -> X -> R -> R) :
  (forall past x, continuity (S past x)) ->
  exists A : Forecaster X, forall past x, k29_rule (S past x) (A past x).
Proof.
  intros smooth. assert (choice : forall past x, {p : Unit | k29_rule (S past x) p}).
  { intros past x.
    destruct (Rle_lt_dec 0 (S past x 1)); [exists (clip 1); ends; unfold k29_rule; lra|].
    destruct (Rle_lt_dec (S past x 0) 0); [exists (clip 0); ends; unfold k29_rule; lra|].
    destruct (IVT_cor (S past x) 0 1 (smooth past x)) as (p & inside & root); [lra | nra |].
    exists (clip p). rewrite clip_id by easy. unfold k29_rule. lra. }
  exists (fun past x => proj1_sig (choice past x)). intros past x.
  apply (proj2_sig (choice past x)).
Qed.

Lemma sum_continuous {I} (f : I -> R -> R) l :
  (forall i, In i l -> continuity (f i)) -> continuity (fun p => sum (fun i => f i p) l).
Proof.
  induction l as [|i l IH]; simpl; intros H; [now apply continuity_const|].
  apply continuity_plus; auto.
Qed.

Lemma S_continuous {X} (k : Kernel X) past x :
  (forall x z, continuity (fun p => k (x, p) z)) -> continuity (S_of k past x).
Proof.
  intros smooth. apply (sum_continuous (fun r p => residual r * k (x, p) (point r))). intros r _.
  apply (continuity_scal (fun p => k (x, p) (point r))), smooth.
Qed.

Theorem k29_exists {X} (k : Kernel X) :
  (forall x z, continuity (fun p => k (x, p) z)) -> exists A, is_k29 k A.
Proof. intros smooth. apply rule_exists. intros. now apply S_continuous. Qed.

Theorem k29star_rule : Statements.k29star_rule.
Proof.
  intros X k K. split.
  - intros smooth diagonal. apply rule_exists. intros past x.
    apply (continuity_plus (S_of k past x)); [now apply S_continuous|].
    apply (continuity_mult _ (fun _ => / 2)); [|reg].
    apply (continuity_mult (fun p => k (x, p) (x, p))); [easy | reg].
  - intros A h rule played. assert (kept : defects_within (S_star k) (fun _ => 0) h).
    { induction h as [|r h IH]; [exact I|]. destruct played as [now before].
      split; [|now apply IH]. rewrite now. apply rule_has_no_defect, rule. }
    apply k29star in kept; [|exact K]. rewrite sum_constant in kept. lra.
Qed.

Theorem main_result : Statements.main_result.
Proof.
  intros X W H n delta N nonempty D C.
  assert (tests : forall c, In c C -> within 1 c /\ forall x, continuity (fun p => c (x, p))).
  { intros c [<-|(h & <- & _)%in_map_iff]; (split; [intros x p | intros x; simpl; reg]); simpl;
      [pose proof (in_unit p) | pose proof (in_unit (h x))]; lra. }
  split.
  - apply k29_exists. intros x z. apply (sum_continuous (fun (c : Test X) p => c (x, p) * c z)).
    intros c member. apply (continuity_mult (fun p => c (x, p)) (fun _ => c z)); [|reg].
    now apply tests.
  - intros A rule. assert (fine : sensible n C delta) by easy.
    assert (two : 2 <= count C).
    { destruct H as [|h H]; [easy|]. unfold C, count. cbn [stability_tests map length].
      rewrite !S_INR. pose proof (pos_INR (length (map (fun (h : X -> Unit) (z : X * R) =>
        h (fst z) - 1 / 2) H))). unfold Test. lra. }
    assert (count C / delta * delta = count C) by (field; lra).
    eapply Rle_trans; [|apply (corollary_3_5a_batch X W A n C delta); auto; [|apply tests]].
    2: apply Rle_trans with (2 ^ 7); [lra | apply pow_incr; nra].
    eapply chance_falls; [intros h; apply on_own_rounds|]. intros h _ _.
    intros (rival & member & unstable%above_true)%existsb_exists.
    destruct some_above eqn:E; [easy|]. exfalso. apply (Rlt_not_le _ _ unstable).
    assert (small : forall c, In c C ->
      Rabs (batch_error W A c h) <= sqrt (count C / INR n) + paper_deviation n C delta).
    { intros c inside. apply Rnot_lt_le. intros large.
      rewrite (proj2 (some_above_true _ _ _)) in E; [easy | now exists c]. }
    pose proof (theorem_4_2_real_outcomes X W (batch_predictor A h) rival _ (conj
      (small _ (or_introl eq_refl)) (small _ (or_intror (in_map _ H rival member))))). lra.
Qed.
