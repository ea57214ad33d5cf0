(* No step that the machine borrows from the protocol depends on ghost state. *)
From mckv Require Export writes machine.

Definition borrowed (x : step) : Prop :=
  match x with Persist _ _ | Advance _ _ | Crash => False | _ => True end.

Lemma searching_alike a b w k since began pinned n : without_since a = without_since b ->
  b = Searching w k since began pinned n -> exists other, a = Searching w k other began pinned n.
Proof. intros E ->. destruct a; try easy. injection E as -> -> -> -> ->. eauto. Qed.

Ltac same_fields A :=
  match type of A with alike ?a ?b =>
    destruct a as [? ? ? ? ? ? ? ? [] ? ? ?], b as [? ? ? ? ? ? ? ? [] ? ? ?],
             A as [? ? Next Same ? ? ? ? ? ? Clients];
    injection Next as Next; injection Same as ? ? ? ?; simpl in * |-; subst
  end.

Lemma alike_enabled a b x : alike a b -> borrowed x -> enabled a x -> enabled b x.
Proof.
  intros A B E. same_fields A. destruct x; try easy; simpl in *.
  - destruct E as [E ?]. split; auto. specialize (Clients t). rewrite E in Clients.
    now destruct (client0 t).
  - specialize (Clients t). rewrite E in Clients. now destruct (client0 t).
  - intros * [? C]%(searching_alike _ _ _ _ _ _ _ _ (Clients t)). now apply E in C.
  - destruct op; auto. unpack. splits; auto. destruct H2. split; auto. simpl.
    intros * [? C]%(searching_alike _ _ _ _ _ _ _ _ (Clients u)). eauto.
Qed.

Lemma hop_alike g a b : without_since a = without_since b ->
  without_since (hop g a) = without_since (hop g b).
Proof.
  destruct a, b; try easy. intros [= -> -> -> -> ->]. simpl.
  now destruct (candidates _ _ _ _); [destruct (target _)|].
Qed.

Lemma alike_effect a b x : alike a b -> borrowed x -> alike (effect a x) (effect b x).
Proof.
  intros A B. same_fields A. destruct x; try easy; simpl.
  4, 6: pose proof (Clients t) as Mine; destruct (client t), (client0 t); try discriminate Mine;
    try (injection Mine as ?; subst); simpl; try destruct (_ <=? _).
  all: try match goal with |- context [match ?f ?t with [] => _ | _ => _ end] =>
         destruct (f t) as [|[]] end.
  all: try match goal with op : operation |- _ => destruct op end.
  all: split; unfold next_timestamp, manifest_of; simpl; rewrite ?Next; auto.
  all: intros u; cases; auto using hop_alike. now destruct q.
Qed.
